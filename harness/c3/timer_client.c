/* A timer is rebuilt by creating one whose first period is the current one. */
#include "timer_calls.h"

#ifndef TIMER_CAPACITY
#define TIMER_CAPACITY 64
#endif
#define C3_CAPACITY TIMER_CAPACITY
#define C3_SERVER SG_SERVER(timer)
#define C3_GENERATION SG_GENERATION(timer)

struct call {
    union {
        long timer, period;
    };
    union {
        uint32_t began; /* the generation in which a wait was first made */
        long start;
    };
};

#include "handles.h"

static struct handles timers;
static uint32_t periods[C3_SLOTS], due[C3_SLOTS], born[C3_SLOTS];

static int32_t reserve(struct call call)
{
    (void)call;
    return handle_reserve(&timers);
}

static int32_t rebuild(struct call call)
{
    struct sg_reply made;

    if (!handle_is_open(&timers, call.timer))
        return -SG_EBADF;
    if (timers.at[call.timer].generation == C3_GENERATION)
        return 0;
    made = timer_create_invoke(SG_REPLAY_FOR(sg_thread()), (long)periods[call.timer],
                               (long)(due[call.timer] - periods[call.timer]));
    if (!c3_gave_id(made))
        return c3_replay_failed(made);
    handle_bind(&timers, call.timer, made.value, C3_GENERATION);
    return 0;
}

/* A reboot forgets the waiters, so the timer may have been freed and its handle reused. */
static int32_t rebuild_awaited(struct call call)
{
    return handle_in_range(call.timer) && born[call.timer] <= call.began ? rebuild(call)
                                                                         : -SG_EBADF;
}

C3_INLINE bool try_create(struct call call, uint32_t how, struct sg_reply *reply)
{
    uint32_t generation;
    long timer = timers.free;

    /* The free record is nobody's yet, and filling it now frees registers. */
    periods[timer] = (uint32_t)call.period;
    due[timer] = (uint32_t)call.start + (uint32_t)call.period;
    *reply = timer_create_invoke(how, call.period, call.start);
    if (sg_unlikely(!c3_gave_id(*reply))) {
        bool valid = call.period > 0 && call.start >= 0 && (long)due[timer] > 0;

        return c3_gave(*reply, valid ? -SG_ENOMEM : -SG_EINVAL);
    }
    generation = C3_GENERATION;
    reply->value = handle_open(&timers, reply->value, generation);
    born[reply->value] = generation;
    return true;
}

C3_INLINE bool try_wait(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = timer_wait_invoke(how, timers.at[call.timer].id);
    if (sg_unlikely(reply->faulted || reply->value != (long)due[call.timer]))
        return false;
    due[call.timer] += periods[call.timer];
    return true;
}

C3_INLINE bool try_free(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = timer_free_invoke(how, timers.at[call.timer].id);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return c3_gave(*reply, -SG_EBUSY);
    handle_close(&timers, call.timer);
    return true;
}

long timer_create(long period, long start)
{
    sg_hold();
    return c3_call(timers.free, reserve, try_create,
                   (struct call){.period = period, .start = start});
}

long timer_wait(long timer)
{
    uint32_t generation;

    sg_hold();
    generation = C3_GENERATION;
    return c3_call(handle_is_current(&timers, timer, generation), rebuild_awaited, try_wait,
                   (struct call){.timer = timer, .began = generation});
}

int timer_free(long timer)
{
    sg_hold();
    return c3_call(handle_is_current(&timers, timer, C3_GENERATION), rebuild, try_free,
                   (struct call){.timer = timer});
}
