/* For a client that judges a service: the window, checks, and verdicts that the preset knows. */
#ifndef SG_WORKLOAD_H
#define SG_WORKLOAD_H

#include "sg_glue.h"

/* They do nothing. Name them as a target's `start` and `end`. */
void sg_window_open(void);
void sg_window_close(void);

_Noreturn void sg_pass(void);
_Noreturn void sg_fail(const char *check);

#define SG_TEXT(token) #token
#define SG_PLACE(line) __FILE__ ":" SG_TEXT(line) ": "

#define sg_check(condition) ((condition) ? (void)0 : sg_fail(SG_PLACE(__LINE__) #condition))
#define sg_check_equal(actual, expected) sg_check((long)(actual) == (long)(expected))

#define SG_COMPONENT(name)                                                                         \
    __extension__({                                                                                \
        extern struct sg_link sg_link_##name;                                                      \
        &sg_link_##name;                                                                           \
    })

/*
 * For the end of a workload: check everything, call this, and check again, to find damage in what
 * recovery uses. With `compile --no-recovery` it does nothing.
 */
#ifdef SG_NO_RECOVERY
#define sg_crash_if_recoverable(service) ((void)(service))
#else
#define sg_crash_if_recoverable(service) sg_composite_reboot(service)
#endif

#endif
