/* Periodic timers, multiplexed on the kernel's one alarm. */
#include "slots.h"
#include "timer_server.h"

#ifndef TIMER_SLOTS
#define TIMER_SLOTS 128
#endif

struct timer {
    uint8_t client; /* 0, the booter, while the slot is free */
    bool queued;
    uint32_t period, due;
    struct timer *next;
    sg_waiters waiters;
};

static struct timer timers[TIMER_SLOTS];
static SG_SLOTS(taken, TIMER_SLOTS);

/* The timers that threads wait for, soonest first. */
static struct timer *queue;

static struct timer *find(long id)
{
    uint32_t slot = (uint32_t)id - 1;

    return slot < TIMER_SLOTS && timers[slot].client == sg_caller() ? &timers[slot] : NULL;
}

static void set_alarm(void)
{
    (void)sg_syscall(SG_SYS_SET_ALARM, queue ? queue->due : 0, 0);
}

static void enqueue(struct timer *timer)
{
    struct timer **link = &queue;

    while (*link && (*link)->due <= timer->due)
        link = &(*link)->next;
    timer->next = *link;
    timer->queued = true;
    *link = timer;
    if (queue == timer)
        set_alarm();
}

static void expire(void)
{
    while (queue && queue->due <= sg_now()) {
        struct timer *timer = queue;

        queue = timer->next;
        timer->queued = false;
        sg_wake(&timer->waiters);
    }
    set_alarm();
}

void component_interrupt(uint32_t source)
{
    sg_assert(source == SG_INTERRUPT_ALARM);
    expire();
}

long timer_create_impl(long period, long start)
{
    int32_t slot;
    int32_t due;

    if (period <= 0 || start < 0 || __builtin_add_overflow(start, period, &due))
        return -SG_EINVAL;
    slot = sg_slot_take(taken, TIMER_SLOTS);
    if (slot < 0)
        return -SG_ENOMEM;
    timers[slot] = (struct timer){
        .client = (uint8_t)sg_caller(), .period = (uint32_t)period, .due = (uint32_t)due};
    return slot + 1;
}

long timer_wait_impl(long id)
{
    struct timer *timer = find(id);
    uint32_t ended;

    if (!timer)
        return -SG_EBADF;
    while (sg_now() < timer->due) {
        if (!timer->queued)
            enqueue(timer);
        sg_wait(&timer->waiters, SG_NO_THREAD);
    }
    /* Due, but its interrupt is still to come: `due` must not move while it orders the queue. */
    if (timer->queued)
        expire();
    ended = timer->due;
    timer->due += timer->period;
    return (long)ended;
}

int timer_free_impl(long id)
{
    struct timer *timer = find(id);

    if (!timer)
        return -SG_EBADF;
    if (timer->waiters.inside)
        return -SG_EBUSY;
    sg_assert(!timer->queued);
    timer->client = 0;
    sg_slot_give(taken, (uint32_t)(timer - timers));
    return 0;
}
