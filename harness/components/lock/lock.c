/* Blocking locks. A waiter lends its priority to the holder. */
#include "lock_server.h"
#include "slots.h"

#ifndef LOCK_SLOTS
#define LOCK_SLOTS 128
#endif

struct lock {
    uint8_t client; /* 0, the booter, while the slot is free */
    uint8_t holder;
    sg_waiters waiters;
};

static struct lock locks[LOCK_SLOTS];
static SG_SLOTS(taken, LOCK_SLOTS);

static struct lock *find(long id)
{
    uint32_t slot = (uint32_t)id - 1;

    return slot < LOCK_SLOTS && locks[slot].client == sg_caller() ? &locks[slot] : NULL;
}

long lock_alloc_impl(void)
{
    int32_t slot = sg_slot_take(taken, LOCK_SLOTS);

    if (slot < 0)
        return -SG_ENOMEM;
    locks[slot] = (struct lock){.client = (uint8_t)sg_caller(), .holder = SG_NO_THREAD};
    return slot + 1;
}

int lock_take_impl(long id)
{
    struct lock *lock = find(id);

    if (!lock)
        return -SG_EBADF;
    if (lock->holder == sg_caller_thread())
        return -SG_EBUSY;
    while (lock->holder != SG_NO_THREAD)
        sg_wait(&lock->waiters, lock->holder);
    lock->holder = (uint8_t)sg_caller_thread();
    return 0;
}

/* All waiters contend again: the most urgent wins, and the rest lend their priority to it. */
int lock_release_impl(long id)
{
    struct lock *lock = find(id);

    if (!lock)
        return -SG_EBADF;
    if (lock->holder != sg_caller_thread())
        return -SG_EPERM;
    lock->holder = SG_NO_THREAD;
    sg_wake(&lock->waiters);
    return 0;
}

int lock_free_impl(long id)
{
    struct lock *lock = find(id);

    if (!lock)
        return -SG_EBADF;
    if (lock->holder != SG_NO_THREAD || lock->waiters.inside)
        return -SG_EBUSY;
    lock->client = 0;
    sg_slot_give(taken, (uint32_t)(lock - locks));
    return 0;
}
