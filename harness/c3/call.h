/*
 * The shape of every C³ client stub: a fast path that is inlined whole, and one loop for the rest.
 *
 * A stub first defines C3_SERVER, C3_GENERATION and `struct call`, its arguments: at most three
 * words, so that they stay in registers.
 */
#ifndef C3_CALL_H
#define C3_CALL_H

#include "stub.h"

#define C3_INLINE __attribute__((always_inline)) static inline

/*
 * Calls the server once and tracks a success. False if the server crashed, or if its answer is
 * impossible in the tracked state; a refusal that it may rightly give is an answer like any other.
 */
typedef bool c3_attempt(struct call call, uint32_t how, struct sg_reply *reply);

/* Rebuilds what the call needs. Gives 0, C3_INTERRUPTED, or an error for the caller. */
typedef int32_t c3_prepare(struct call call);
#define C3_INTERRUPTED 1

C3_INLINE bool c3_gave(struct sg_reply reply, int32_t value)
{
    return sg_likely(!reply.faulted) && reply.value == value;
}

C3_INLINE bool c3_gave_id(struct sg_reply reply)
{
    return sg_likely(!reply.faulted) && reply.value > 0;
}

/* The original of a replayed call succeeded, so a server that now disagrees is faulty. */
static inline int32_t c3_replay_failed(struct sg_reply reply)
{
    if (!reply.faulted)
        sg_accuse(C3_SERVER);
    return C3_INTERRUPTED;
}

/* Why the fast path was left. The first two are the values of a faulted reply. */
enum c3_setback { C3_WAS_BLOCKED, C3_CRASHED, C3_DISBELIEVED, C3_NOT_READY };

C3_INLINE enum c3_setback c3_setback_of(struct sg_reply reply)
{
    return reply.faulted ? (enum c3_setback)reply.value : C3_DISBELIEVED;
}

static inline bool c3_may_retry(uint32_t *failures, enum c3_setback setback)
{
    if (setback == C3_DISBELIEVED)
        sg_accuse(C3_SERVER);
    return sg_may_retry(failures, (struct sg_reply){setback != C3_WAS_BLOCKED, true});
}

/*
 * The rest of c3_persist()'s arguments. On the stack they would cost every fast path a frame; here
 * they are safe, as the thread is not preempted before it has read them.
 */
static struct c3_plan {
    c3_prepare *prepare;
    c3_attempt *attempt;
    enum c3_setback setback;
} c3_plan;

__attribute__((noinline, noclone)) static int32_t c3_persist(struct call call)
{
    struct c3_plan plan = c3_plan;
    enum c3_setback setback = plan.setback;
    uint32_t failures = 0, how = setback == C3_NOT_READY ? 0 : SG_CALL_RETRY;

    while (setback == C3_NOT_READY || c3_may_retry(&failures, setback)) {
        int32_t prepared = plan.prepare(call);
        struct sg_reply reply;

        if (prepared < 0)
            return sg_release_with(prepared);
        if (prepared == C3_INTERRUPTED) {
            setback = C3_CRASHED;
            continue;
        }
        if (plan.attempt(call, how, &reply))
            return sg_release_with(reply.value);
        setback = c3_setback_of(reply);
        how = SG_CALL_RETRY;
    }
    return sg_release_with(-SG_EFAILED);
}

/* Follows sg_hold(), which it ends. `ready` says that `prepare` would have nothing to do. */
C3_INLINE int32_t c3_call(bool ready, c3_prepare *prepare, c3_attempt *attempt, struct call call)
{
    struct sg_reply reply;

    if (sg_likely(ready) && sg_likely(attempt(call, 0, &reply)))
        return sg_release_with(reply.value);
    c3_plan = (struct c3_plan){prepare, attempt, ready ? c3_setback_of(reply) : C3_NOT_READY};
    return c3_persist(call);
}

#endif
