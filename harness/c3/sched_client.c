/*
 * A thread is rebuilt by registering it, and waking it if a wakeup is owed. The scheduler checks
 * the calling thread but not the component, so any client can do that, with no upcall.
 */
#include "sched_calls.h"

#ifndef SCHED_CAPACITY
#define SCHED_CAPACITY SG_MAX_THREADS
#endif
#define C3_SERVER SG_SERVER(sched)
#define C3_GENERATION SG_GENERATION(sched)

struct call {
    uint32_t thread;
};

#include "call.h"

static SG_LEDGER(sched) struct {
    uint32_t generation[SCHED_CAPACITY]; /* 0 unless registered */
    bool woken[SCHED_CAPACITY];
} threads;

C3_INLINE bool is_registered(uint32_t thread)
{
    return thread < SCHED_CAPACITY && threads.generation[thread];
}

C3_INLINE bool is_current(uint32_t thread)
{
    return sg_likely(thread < SCHED_CAPACITY) && threads.generation[thread] == C3_GENERATION;
}

static int32_t rebuild(struct call call)
{
    uint32_t how = SG_REPLAY_FOR(call.thread);
    struct sg_reply reply;

    if (!is_registered(call.thread))
        return -SG_EBADF;
    if (is_current(call.thread))
        return 0;
    reply = sched_register_invoke(how, (int)call.thread);
    if (c3_gave(reply, 0) && threads.woken[call.thread])
        reply = sched_wakeup_invoke(how, (int)call.thread);
    if (!c3_gave(reply, 0))
        return c3_replay_failed(reply);
    threads.generation[call.thread] = C3_GENERATION;
    return 0;
}

static int32_t reserve(struct call call)
{
    return is_registered(call.thread) ? rebuild(call) : 0;
}

C3_INLINE bool is_rightly_denied(struct call call, struct sg_reply reply)
{
    return c3_gave(reply, -SG_EPERM) && call.thread != sg_thread();
}

C3_INLINE bool try_register(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = sched_register_invoke(how, (int)call.thread);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return is_rightly_denied(call, *reply) ||
               (c3_gave(*reply, -SG_EEXIST) && is_registered(call.thread));
    if (sg_unlikely(call.thread >= SCHED_CAPACITY || threads.generation[call.thread]))
        return false;
    threads.generation[call.thread] = C3_GENERATION;
    threads.woken[call.thread] = false;
    return true;
}

C3_INLINE bool try_unregister(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = sched_unregister_invoke(how, (int)call.thread);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return is_rightly_denied(call, *reply);
    threads.generation[call.thread] = 0;
    return true;
}

C3_INLINE bool try_block(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = sched_blk_invoke(how, (int)call.thread);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return is_rightly_denied(call, *reply);
    if (sg_unlikely(!threads.woken[call.thread]))
        return false;
    threads.woken[call.thread] = false;
    return true;
}

C3_INLINE bool try_wakeup(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = sched_wakeup_invoke(how, (int)call.thread);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return false;
    threads.woken[call.thread] = true;
    return true;
}

int sched_register(int thread)
{
    struct call call = {(uint32_t)thread};

    sg_hold();
    return c3_call(call.thread < SCHED_CAPACITY && !is_registered(call.thread), reserve,
                   try_register, call);
}

int sched_unregister(int thread)
{
    sg_hold();
    return c3_call(is_current(thread), rebuild, try_unregister, (struct call){thread});
}

int sched_blk(int thread)
{
    sg_hold();
    return c3_call(is_current(thread), rebuild, try_block, (struct call){thread});
}

int sched_wakeup(int thread)
{
    sg_hold();
    return c3_call(is_current(thread), rebuild, try_wakeup, (struct call){thread});
}

/* Parking has no state, so these hold nothing and leave the ledger unmapped in their callers. */
void sched_park(int helper)
{
    sched_park_invoke(0, helper);
}

void sched_unpark(int sleeper)
{
    /* A reboot ends every park, so an unpark that it cut short need not be made again. */
    sched_unpark_invoke(0, sleeper);
}
