#include "sched.h"
#include "stub.h"

void sg_wait(sg_waiters *waiters, uint32_t helper)
{
    uint32_t self = 1u << sg_thread();

    /* A recovery walk rebuilds state; the thread that was waiting makes its own call again. */
    if (sg_unlikely(sg_info.call.word & SG_CALL_REPLAY))
        (void)sg_syscall(SG_SYS_ABANDON, 0, 0);
    waiters->asleep |= self;
    waiters->inside |= self;
    sched_park((int)helper);
    waiters->asleep &= ~self;
    waiters->inside &= ~self;
}

void sg_wake(sg_waiters *waiters)
{
    for (; waiters->asleep; waiters->asleep &= waiters->asleep - 1)
        sched_unpark(__builtin_ctz(waiters->asleep));
}

void sg_wake_blocked(void)
{
    sg_waiters blocked = {.asleep = (uint32_t)sg_syscall(SG_SYS_THREADS_INSIDE, 0, 0)};

    sg_wake(&blocked);
}
