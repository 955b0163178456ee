/*
 * An event is rebuilt in its creator, after its group, by splitting it and repeating the triggers
 * that nobody has waited for. Every client shares the records.
 */
#include "event_calls.h"

#ifndef EVENT_CAPACITY
#define EVENT_CAPACITY 64
#endif
#define C3_CAPACITY EVENT_CAPACITY
#define C3_SERVER SG_SERVER(event)
#define C3_GENERATION SG_GENERATION(event)
#define HINTS 256

struct call {
    long event; /* of a split: the parent */
    union {
        uint32_t began; /* the generation in which a wait was first made */
        int is_group;
    };
};

#include "handles.h"

static SG_LEDGER(event) struct {
    struct handles handles;
    uint32_t whole[C3_SLOTS]; /* the generation in which its members, too, are in the server */
    uint32_t born[C3_SLOTS], creator[C3_SLOTS], pending[C3_SLOTS];
    int is_group[C3_SLOTS];
    long group[C3_SLOTS];
    long next[C3_SLOTS], previous[C3_SLOTS]; /* a group and its members form a ring */
    long hint[HINTS];                        /* from an id to the handle that last had it */
} events;

/* U0: runs in the event's creator. */
static int32_t replay(uint32_t event)
{
    uint32_t how = SG_REPLAY_FOR(sg_thread());
    struct sg_reply made =
        evt_split_invoke(how, events.handles.at[events.group[event]].id, events.is_group[event]);

    if (!c3_gave_id(made))
        return c3_replay_failed(made);
    for (uint32_t left = events.pending[event]; left; left--) {
        struct sg_reply triggered = evt_trigger_invoke(how, made.value);

        if (!c3_gave(triggered, 0))
            return c3_replay_failed(triggered);
    }
    handle_bind(&events.handles, event, made.value, C3_GENERATION);
    events.hint[(uint32_t)made.value % HINTS] = event;
    return 0;
}

static inline int32_t rebuild_one(long event)
{
    struct sg_reply reply;

    if (events.handles.at[event].generation == C3_GENERATION)
        return 0;
    if (events.creator[event] == sg_self())
        return replay(event);
    reply = sg_upcall(events.creator[event], C3_SERVER, event);
    return reply.faulted ? -SG_EFAILED : reply.value;
}

static int32_t rebuild(struct call call)
{
    int32_t status;

    if (!handle_is_open(&events.handles, call.event))
        return -SG_EBADF;
    status = events.group[call.event] ? rebuild_one(events.group[call.event]) : 0;
    return status ? status : rebuild_one(call.event);
}

static int32_t rebuild_whole(struct call call)
{
    int32_t status = rebuild(call);

    if (!status && events.is_group[call.event]) {
        for (long at = events.next[call.event]; !status && at != call.event; at = events.next[at])
            status = rebuild_one(at);
    }
    if (!status)
        events.whole[call.event] = C3_GENERATION;
    return status;
}

/* A reboot forgets the waiters, so the event may have been freed and its handle reused. */
static int32_t rebuild_awaited(struct call call)
{
    return handle_in_range(call.event) && events.born[call.event] <= call.began
               ? rebuild_whole(call)
               : -SG_EBADF;
}

static int32_t reserve(struct call call)
{
    int32_t status = call.event ? rebuild(call) : 0;

    return status ? status : handle_reserve(&events.handles);
}

C3_INLINE bool is_whole(long event, uint32_t generation)
{
    return sg_likely(handle_in_range(event)) && events.whole[event] == generation;
}

C3_INLINE bool is_rightly_denied(long event, struct sg_reply reply)
{
    return c3_gave(reply, -SG_EPERM) && event && events.creator[event] != sg_self();
}

/* The member that has this id, or 0. A wait has left every member current. */
C3_INLINE long find_member(long group, long id)
{
    long member = events.hint[(uint32_t)id % HINTS];

    if (sg_likely(events.group[member] == group && events.handles.at[member].id == id))
        return member;
    for (member = events.next[group]; member != group; member = events.next[member]) {
        if (events.handles.at[member].id == id)
            return member;
    }
    return 0;
}

C3_INLINE bool try_split(struct call call, uint32_t how, struct sg_reply *reply)
{
    long group = call.event, event;
    uint32_t generation;

    *reply = evt_split_invoke(how, events.handles.at[group].id, call.is_group);
    if (sg_unlikely(!c3_gave_id(*reply)))
        return c3_gave(*reply, -SG_ENOMEM) || is_rightly_denied(group, *reply) ||
               (c3_gave(*reply, -SG_EINVAL) && group && (call.is_group || !events.is_group[group]));
    generation = C3_GENERATION;
    event = handle_open(&events.handles, reply->value, generation);
    events.whole[event] = events.born[event] = generation;
    events.creator[event] = sg_self();
    events.pending[event] = 0;
    events.is_group[event] = call.is_group;
    events.next[event] = event;
    if (group) {
        events.hint[(uint32_t)reply->value % HINTS] = event;
        events.group[event] = group;
        events.previous[events.next[event] = events.next[group]] = event;
        events.previous[event] = group;
        events.next[group] = event;
    }
    sg_rebuilders[C3_SERVER] = replay;
    reply->value = event;
    return true;
}

C3_INLINE bool try_wait(struct call call, uint32_t how, struct sg_reply *reply)
{
    long fired = call.event;

    *reply = evt_wait_invoke(how, events.handles.at[call.event].id);
    if (sg_unlikely(reply->faulted))
        return false;
    if (reply->value != events.handles.at[call.event].id)
        fired = events.is_group[call.event] ? find_member(call.event, reply->value) : 0;
    /* Neither a group nor the handle 0 ever has triggers. */
    if (sg_unlikely(!events.pending[fired]))
        return is_rightly_denied(call.event, *reply);
    events.pending[fired]--;
    reply->value = fired;
    return true;
}

C3_INLINE bool try_trigger(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = evt_trigger_invoke(how, events.handles.at[call.event].id);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return (c3_gave(*reply, -SG_EINVAL) && events.is_group[call.event]) ||
               (c3_gave(*reply, -SG_EAGAIN) && events.pending[call.event] == EVT_MAX_PENDING);
    events.pending[call.event]++;
    return true;
}

C3_INLINE bool try_free(struct call call, uint32_t how, struct sg_reply *reply)
{
    long event = call.event;

    *reply = evt_free_invoke(how, events.handles.at[event].id);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return c3_gave(*reply, -SG_EBUSY) || is_rightly_denied(event, *reply);
    if (events.group[event]) {
        events.previous[events.next[event]] = events.previous[event];
        events.next[events.previous[event]] = events.next[event];
        events.group[event] = 0;
    } else if (sg_unlikely(events.next[event] != event)) {
        return false;
    }
    events.whole[event] = 0;
    handle_close(&events.handles, event);
    return true;
}

long evt_split(long parent, int is_group)
{
    sg_hold();
    return c3_call(sg_likely(events.handles.free) &&
                       (!parent || handle_is_current(&events.handles, parent, C3_GENERATION)),
                   reserve, try_split, (struct call){.event = parent, .is_group = is_group});
}

long evt_wait(long event)
{
    uint32_t generation;

    sg_hold();
    generation = C3_GENERATION;
    return c3_call(is_whole(event, generation), rebuild_awaited, try_wait,
                   (struct call){.event = event, .began = generation});
}

int evt_trigger(long event)
{
    sg_hold();
    return c3_call(handle_is_current(&events.handles, event, C3_GENERATION), rebuild, try_trigger,
                   (struct call){.event = event});
}

int evt_free(long event)
{
    sg_hold();
    return c3_call(is_whole(event, C3_GENERATION), rebuild_whole, try_free,
                   (struct call){.event = event});
}
