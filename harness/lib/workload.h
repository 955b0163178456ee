/* For components with the `judge` privilege: the injection window, checks and the verdict. */
#ifndef SG_WORKLOAD_H
#define SG_WORKLOAD_H

#include "sg.h"

/* Faults are injected between these. Go on using the service afterwards, so latent damage shows. */
static inline void sg_window_open(void)
{
    (void)sg_syscall(SG_SYS_WINDOW, true, 0);
}

static inline void sg_window_close(void)
{
    (void)sg_syscall(SG_SYS_WINDOW, false, 0);
}

_Noreturn void sg_pass(void);
_Noreturn void sg_fail(const char *check);
_Noreturn void sg_fail_equal(const char *check, int32_t actual, int32_t expected);

#define SG_TEXT(token) #token
#define SG_PLACE(line) __FILE_NAME__ ":" SG_TEXT(line) ": "

#define sg_check(condition) ((condition) ? (void)0 : sg_fail(SG_PLACE(__LINE__) #condition))

#define sg_check_equal(actual, expected)                                                           \
    do {                                                                                           \
        int32_t sg_actual = (int32_t)(actual);                                                     \
        int32_t sg_expected = (int32_t)(expected);                                                 \
        if (sg_actual != sg_expected)                                                              \
            sg_fail_equal(SG_PLACE(__LINE__) #actual, sg_actual, sg_expected);                     \
    } while (0)

/* Asks the page tables, not the memory manager. */
static inline bool sg_is_mapped(const volatile void *address)
{
    return sg_syscall(SG_SYS_IS_MAPPED, (uint32_t)address, 0);
}

uint32_t sg_frames_in_use(void);

/* False in the `base` variant, where any crash ends the run. */
static inline bool sg_can_recover(void)
{
    return SG_LINKED(sg_recovers);
}

/*
 * Crashes a service on purpose: at once if `instructions` is 0, and otherwise when calls that start
 * from now on have run that many instructions in it. Such a crash does not count as a detection.
 */
static inline void sg_crash(uint32_t service, uint32_t instructions)
{
    (void)sg_syscall(SG_SYS_CRASH, service, instructions);
}

/*
 * For the end of a workload: check everything, call this, and check again. The first checks find
 * damage in the service, which a reboot would wipe. The second find damage in what recovery uses,
 * such as stored data. A variant that cannot recover skips the crash.
 */
static inline void sg_crash_if_recoverable(uint32_t service)
{
    if (sg_can_recover())
        sg_crash(service, 0);
}

/* For benchmarks only: it differs between engines, so no check may depend on it. */
static inline uint32_t sg_instructions(void)
{
    return (uint32_t)sg_syscall(SG_SYS_INSTRUCTIONS, 0, 0);
}

#endif
