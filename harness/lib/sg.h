/* What every component can use: identity, time, errors, blocking and memory functions. */
#ifndef SG_H
#define SG_H

#include "abi.h"
#include "sg_base.h"

extern const volatile struct sg_info sg_info;

/* Numbers from the composition, which the linker supplies as the addresses of these symbols. */
#define SG_LINKED(symbol)                                                                          \
    __extension__({                                                                                \
        uint32_t sg_value;                                                                         \
        __asm__("movl $" #symbol ", %0" : "=r"(sg_value));                                         \
        sg_value;                                                                                  \
    })
#define SG_COMPONENT(name) SG_LINKED(sg_component_##name)
#define SG_THREAD(entry) SG_LINKED(sg_thread_number_##entry)

static inline uint32_t sg_self(void)
{
    return SG_LINKED(sg_this_component);
}

static inline uint32_t sg_thread(void)
{
    return sg_info.thread;
}

#ifdef SG_HARDENED
/* Waits for the service's other copy, and tells both whether they passed the same word. */
static inline bool sg_copies_agree(uint32_t word)
{
    bool agree;

    __asm__ volatile("call sg_meet_agree" : "=d"(agree) : "a"(word) : "memory");
    return agree;
}
#else
#define sg_copies_agree(word) true
#endif

/* For a word that an interrupt can change between the readings of a hardened service's copies. */
static inline uint32_t sg_read_agreed(const volatile uint32_t *word)
{
    uint32_t value;

    do
        value = *word;
    while (!sg_copies_agree(value));
    return value;
}

static inline uint32_t sg_now(void)
{
    return sg_read_agreed(&sg_info.now);
}

/* The component whose call is being served, as the kernel knows it. */
static inline uint32_t sg_caller(void)
{
    return sg_info.call.caller;
}

/* The thread the call is for. In a replay it is the thread that made the original call. */
static inline uint32_t sg_caller_thread(void)
{
    return sg_info.call.thread;
}

#ifdef SG_HARDENED
/* The copies meet, and make the call once. A service is never preempted, so YIELD is left out. */
#define sg_syscall(number, first, second)                                                          \
    __extension__({                                                                                \
        uint32_t sg_eax = (first);                                                                 \
        if ((number) != SG_SYS_YIELD)                                                              \
            __asm__ volatile("call sg_meet_syscall_%c1"                                            \
                             : "+a"(sg_eax)                                                        \
                             : "i"(number), "d"((uint32_t)(second))                                \
                             : "memory");                                                          \
        (int32_t) sg_eax;                                                                          \
    })
#else
#define sg_syscall(number, first, second)                                                          \
    __extension__({                                                                                \
        uint32_t sg_eax = (first);                                                                 \
        __asm__ volatile("int %1"                                                                  \
                         : "+a"(sg_eax)                                                            \
                         : "i"(SG_VECTOR_BASE + (number)), "d"((uint32_t)(second))                 \
                         : "memory");                                                              \
        (int32_t) sg_eax;                                                                          \
    })
#endif

/*
 * Why the thread's latest call of a function that cannot return an error failed in its stub: a
 * negated error code, or 0 if that call reached the service and was answered.
 */
extern int8_t sg_stub_errors[SG_MAX_THREADS];

static inline int32_t sg_last_error(void)
{
    return sg_stub_errors[sg_thread()];
}

/* Hooks that a component may define. Both run without preemption and must not block. */
void component_init(void); /* at boot, and again after each micro-reboot */
void component_interrupt(uint32_t source);

/*
 * The threads waiting for something in a service; zero is empty. A wait may end early, so test the
 * condition in a loop. Change nothing lasting before a wait: a call cut short there is made again.
 * A component that uses these lists `sched` under `calls`.
 */
typedef struct {
    uint32_t asleep;
    uint32_t inside; /* also those woken that have not run yet: free nothing under them */
} sg_waiters;
#define SG_NO_THREAD SG_IDLE_THREAD

/* `helper`, unless SG_NO_THREAD, runs at the waiter's priority meanwhile. */
void sg_wait(sg_waiters *waiters, uint32_t helper);
void sg_wake(sg_waiters *waiters);

void sg_print(const char *text);
void sg_print_number(int32_t number);

#endif
