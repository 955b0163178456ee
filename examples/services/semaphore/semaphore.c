#include "semaphore_server.h"
#include "slots.h"

#define SEMAPHORES 128

struct semaphore {
    bool exists;
    int count;
    sg_waiters waiters;
};

static struct semaphore semaphores[SEMAPHORES];
static SG_SLOTS(taken, SEMAPHORES);

static struct semaphore *find(long id)
{
    return (uint32_t)id < SEMAPHORES && semaphores[id].exists ? &semaphores[id] : NULL;
}

long sem_create_impl(int count)
{
    int32_t id;

    if (count < 0 || count > SEM_MAX)
        return -SG_EINVAL;
    id = sg_slot_take(taken, SEMAPHORES);
    if (id < 0)
        return -SG_ENOMEM;
    semaphores[id] = (struct semaphore){.exists = true, .count = count};
    return id;
}

int sem_down_impl(long id)
{
    struct semaphore *semaphore = find(id);

    if (!semaphore)
        return -SG_EBADF;
    while (semaphore->count == 0)
        sg_wait(&semaphore->waiters, SG_NO_THREAD);
    semaphore->count--;
    return 0;
}

int sem_up_impl(long id)
{
    struct semaphore *semaphore = find(id);

    if (!semaphore)
        return -SG_EBADF;
    if (semaphore->count == SEM_MAX)
        return -SG_EAGAIN;
    semaphore->count++;
    sg_wake(&semaphore->waiters);
    return 0;
}

int sem_value_impl(long id)
{
    struct semaphore *semaphore = find(id);

    return semaphore ? semaphore->count : -SG_EBADF;
}

int sem_destroy_impl(long id)
{
    struct semaphore *semaphore = find(id);

    if (!semaphore)
        return -SG_EBADF;
    if (semaphore->waiters.inside)
        return -SG_EBUSY;
    semaphore->exists = false;
    sg_slot_give(taken, (uint32_t)id);
    return 0;
}
