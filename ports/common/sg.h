/* What a service and its clients can use: identity, time, errors, blocking and memory functions. */
#ifndef SG_H
#define SG_H

#include "sg_base.h"
#include "sg_config.h"

/* Whatever fits a `long` or a pointer travels whole. */
#define SG_WIDE_WORDS
typedef uintptr_t sg_word;
typedef intptr_t sg_value;

/* The number of this client, and of the running thread. Both are from 1, and outlast any fault. */
uint32_t sg_self(void);
uint32_t sg_thread(void);

/* In a service: whose call is being served. In a replay they are those of the original call. */
uint32_t sg_caller(void);
uint32_t sg_caller_thread(void);

/* In ticks, which a server and its clients count alike. */
uint32_t sg_now(void);

/*
 * Why the thread's latest call of a function that cannot return an error failed in its stub: a
 * negated error code, or 0 if that call reached the service and was answered.
 */
extern int8_t sg_stub_errors[SG_MAX_THREADS];

static inline int32_t sg_last_error(void)
{
    return sg_stub_errors[sg_thread()];
}

/* Hooks that a service may define. No call is served while one runs, and they must not block. */
void component_init(void); /* each time the server starts */
void component_interrupt(uint32_t source);

#define SG_INTERRUPT_ALARM 0

/* Of the bundled kernel's system calls there is only SG_SYS_SET_ALARM: (tick), or 0 for none. */
#define sg_syscall(number, first, second) sg_syscall_##number(first, second)
int32_t sg_syscall_SG_SYS_SET_ALARM(uint32_t tick, uint32_t unused);

/* How many threads wait for something in a service; zero is empty. */
typedef struct {
    uint32_t asleep;
    uint32_t inside; /* also those woken that have not run yet: free nothing under them */
} sg_waiters;
#define SG_NO_THREAD 0

/*
 * Lets other calls in until the caller is woken. A wait may end early, so test the condition in a
 * loop. Change nothing lasting before it: after a fault the call starts again from its first line,
 * and on a port that cannot suspend a call it does so after each wait. No priority is lent to
 * `helper`.
 */
void sg_wait(sg_waiters *waiters, uint32_t helper);
void sg_wake(sg_waiters *waiters);

void sg_print(const char *text);

#endif
