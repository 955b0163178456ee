/* What generated client stubs use to replay a call as the right caller, and in the right state. */
#ifndef SG_TRACK_WALK_H
#define SG_TRACK_WALK_H

#include "marshal.h"

/* Who made a call. A table that only one component uses does not fill in `component`. */
struct sg_who {
    uint8_t thread, component;
};

/* In place of the thread of a call that has not been made. */
#define SG_NOBODY 0xff

SG_INLINE struct sg_who sg_who_or(struct sg_who who, struct sg_who otherwise)
{
    return who.thread != SG_NOBODY ? who : otherwise;
}

/* U0: a call that one client of a shared table asks another to replay. */
struct sg_errand {
    void *record;
    uint32_t function, thread;
};

#define SG_MAX_HOLDERS 32

/* sm_counter: whose calls make up a count, oldest first. */
struct sg_holders {
    uint32_t used;
    struct sg_holder {
        struct sg_who who;
        uint16_t count;
    } at[SG_MAX_HOLDERS];
};

/* Each is about the running thread in this component. */
void sg_holders_add(struct sg_holders *holders);
/* A caller that holds none takes one from the oldest holder, as with a semaphore. */
void sg_holders_remove(struct sg_holders *holders);

/* The holder of one unit of the count, from 0, or SG_NOBODY past the last. */
struct sg_who sg_holder_of(const struct sg_holders *holders, uint32_t unit);

/* When a value that needs a call of its own to restore was last changed, and in which state. */
struct sg_moment {
    uint32_t order;
    uint16_t state;
    bool is_proven; /* that very call has succeeded in this state */
};

SG_INLINE void sg_clear_moments(struct sg_moment *moments, uint32_t count, uint32_t state)
{
    for (uint32_t at = 0; at < count; at++)
        moments[at] = (struct sg_moment){.state = (uint16_t)state};
}

/* The state of the earliest moment that is due, or -1 if none is. */
int32_t sg_next_stop(const struct sg_moment *moments, const bool *due, uint32_t count);

/* Whether a moment is due in this state. It is then due no longer. */
SG_INLINE bool sg_take_moment(const struct sg_moment *moment, bool *due, uint32_t state)
{
    if (!*due || moment->state != state)
        return false;
    *due = false;
    return true;
}

/* A transition of the state machine. */
struct sg_edge {
    uint16_t from, to, function;
};

#define SG_ANY_STATE 0xffff /* as `from` */
#define SG_ORIGIN 0xffff    /* as `to`: the state in which the descriptor was created */

/* A state machine. `scratch` and `queue` are room to search it, with an element for each state. */
struct sg_machine {
    const struct sg_edge *edges;
    uint32_t edge_count, state_count;
    struct sg_edge *scratch;
    uint16_t *queue;
};

/*
 * Finds a shortest walk between two states. Then `scratch[from]` is its first step, `scratch[]` of
 * that step's `to` the next, and so on. A descriptor of a machine that is not strict may be in a
 * state that no walk leads to: that one is entered directly.
 */
void sg_find_walk(const struct sg_machine *machine, uint32_t origin, uint32_t from, uint32_t to);

#endif
