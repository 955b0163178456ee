#include "sched.h"
#include "stub.h"

/* Out of line, so that its caller checks what is in memory and not what is in its registers. */
__attribute__((noipa)) static void enlist(sg_waiters *waiters, uint32_t self)
{
    waiters->asleep |= self;
    waiters->inside |= self;
}

void sg_wait(sg_waiters *waiters, uint32_t helper)
{
    uint32_t self = 1u << sg_thread();

    /* A recovery walk rebuilds state; the thread that was waiting makes its own call again. */
    if (sg_unlikely(sg_info.call.word & SG_CALL_REPLAY))
        (void)sg_syscall(SG_SYS_ABANDON, 0, 0);
    enlist(waiters, self);
    /* A thread that sleeps unlisted is lost for good; one that crashes here is recovered. */
    sg_assert(waiters->asleep >> sg_thread() & 1);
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
