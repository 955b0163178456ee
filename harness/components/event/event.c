/* Counting events, and groups that wait for any of their members. */
#include "event_server.h"
#include "slots.h"

#ifndef EVENT_SLOTS
#define EVENT_SLOTS 64
#endif

struct event {
    uint8_t creator; /* 0, the booter, while the slot is free */
    bool is_group;
    uint16_t pending, members;
    struct event *group;
    struct event *ready; /* of a group: its members that have triggers, oldest first */
    struct event *next_ready;
    sg_waiters waiters;
};

static struct event events[EVENT_SLOTS];
static SG_SLOTS(taken, EVENT_SLOTS);

static struct event *find(long id)
{
    uint32_t slot = (uint32_t)id - 1;

    return slot < EVENT_SLOTS && events[slot].creator ? &events[slot] : NULL;
}

static struct event **link_to(struct event *group, struct event *member)
{
    struct event **link = &group->ready;

    while (*link != member)
        link = &(*link)->next_ready;
    return link;
}

static void join_ready(struct event *event)
{
    event->next_ready = NULL;
    *link_to(event->group, NULL) = event;
}

static void leave_ready(struct event *event)
{
    *link_to(event->group, event) = event->next_ready;
}

long evt_split_impl(long parent, int is_group)
{
    struct event *group = find(parent);
    int32_t slot;

    if (parent && !group)
        return -SG_EBADF;
    if (group && (is_group || !group->is_group))
        return -SG_EINVAL;
    if (group && group->creator != sg_caller())
        return -SG_EPERM;
    slot = sg_slot_take(taken, EVENT_SLOTS);
    if (slot < 0)
        return -SG_ENOMEM;
    events[slot] =
        (struct event){.creator = (uint8_t)sg_caller(), .is_group = is_group, .group = group};
    if (group)
        group->members++;
    return slot + 1;
}

long evt_wait_impl(long id)
{
    struct event *awaited = find(id), *event;

    if (!awaited)
        return -SG_EBADF;
    if (awaited->creator != sg_caller())
        return -SG_EPERM;
    while (!awaited->pending && !awaited->ready)
        sg_wait(&awaited->waiters, SG_NO_THREAD);

    event = awaited->is_group ? awaited->ready : awaited;
    sg_assert(event->pending > 0);
    event->pending--;
    /* To the back of the queue, so that a busy member cannot starve the others. */
    if (event->group) {
        leave_ready(event);
        if (event->pending)
            join_ready(event);
    }
    return event - events + 1;
}

int evt_trigger_impl(long id)
{
    struct event *event = find(id);

    if (!event)
        return -SG_EBADF;
    if (event->is_group)
        return -SG_EINVAL;
    if (event->pending == EVT_MAX_PENDING)
        return -SG_EAGAIN;
    if (event->pending++ == 0 && event->group)
        join_ready(event);
    sg_wake(&event->waiters);
    if (event->group)
        sg_wake(&event->group->waiters);
    return 0;
}

int evt_free_impl(long id)
{
    struct event *event = find(id);

    if (!event)
        return -SG_EBADF;
    if (event->creator != sg_caller())
        return -SG_EPERM;
    if (event->members || event->waiters.inside)
        return -SG_EBUSY;
    if (event->group) {
        if (event->pending)
            leave_ready(event);
        event->group->members--;
    }
    event->creator = 0;
    sg_slot_give(taken, (uint32_t)(event - events));
    return 0;
}
