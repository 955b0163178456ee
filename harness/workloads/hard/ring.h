/* Threads of several components that pass one token around, by blocking and waking. */
#ifndef RING_H
#define RING_H

#include "sched.h"
#include "worker.h"

#define RING_SIZE 3
#define RING_CLOSED (-1)

/* A ring's words in the referee, from `ring * RING_WORDS`. */
enum { RING_JOINED, RING_HOLDER, RING_PASSES, RING_MEMBERS, RING_WORDS = RING_MEMBERS + RING_SIZE };

static inline int ring_member(int ring, int seat)
{
    return referee_add(ring * RING_WORDS + RING_MEMBERS + seat, 0);
}

static inline void ring_give(int ring, int thread)
{
    referee_store(ring * RING_WORDS + RING_HOLDER, thread);
    sg_check_equal(sched_wakeup(thread), 0);
}

/* The last to join starts with the token. */
static inline void ring_join(int ring, int seat)
{
    int self = (int)sg_thread();

    sg_check_equal(sched_register(self), 0);
    referee_store(ring * RING_WORDS + RING_MEMBERS + seat, self);
    if (referee_add(ring * RING_WORDS + RING_JOINED, 1) == RING_SIZE)
        ring_give(ring, self);
}

/* A wakeup that comes twice, or to the wrong thread, finds the token elsewhere. */
static inline bool ring_await(int ring)
{
    int self = (int)sg_thread(), holder;

    sg_check_equal(sched_blk(self), 0);
    holder = referee_add(ring * RING_WORDS + RING_HOLDER, 0);
    sg_check(holder == self || holder == RING_CLOSED);
    return holder == self;
}

/* A more urgent thread passes the token on before its waker returns, and a less urgent one cannot.
 */
static inline void ring_give_in_turn(int ring, int thread, int passes)
{
    int lead = sg_info.priority[thread] - sg_info.priority[sg_thread()];

    ring_give(ring, thread);
    if (lead != 0)
        sg_check_equal(referee_add(ring * RING_WORDS + RING_PASSES, 0) > passes, lead > 0);
}

/* The ring closes after STEPS passes for each member. */
static inline void ring_pass(int ring, struct worker *worker)
{
    int passes = referee_add(ring * RING_WORDS + RING_PASSES, 1);

    provoke(worker);
    if (passes == RING_SIZE * (STEPS - STEPS / 4)) {
        for (int seat = 0; seat < RING_SIZE; seat++)
            referee_settle();
    }
    if (passes < RING_SIZE * STEPS) {
        ring_give_in_turn(ring, ring_member(ring, (int)pick(worker, RING_SIZE)), passes);
        return;
    }
    referee_store(ring * RING_WORDS + RING_HOLDER, RING_CLOSED);
    for (int seat = 0; seat < RING_SIZE; seat++)
        sg_check_equal(sched_wakeup(ring_member(ring, seat)), 0);
}

#endif
