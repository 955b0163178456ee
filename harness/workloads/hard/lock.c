/* In each of two components, threads of three priorities contend for nested locks. */
#include "lock.h"
#include "nap.h"
#include "worker.h"

#define LOCKS 3

static long locks[LOCKS];
static volatile uint32_t holders[LOCKS];

/* This component's workers that still use the shared locks, and those that hold any lock. */
static int rivals = WORKERS / 2, owners = WORKERS / 2;

/* Each thread's count of requests for each lock, made and granted. */
static volatile uint32_t requested[LOCKS][SG_MAX_THREADS], granted[LOCKS][SG_MAX_THREADS];

void component_init(void)
{
    for (int i = 0; i < LOCKS; i++)
        locks[i] = lock_alloc();
}

/* A thread that holds no lock inherits no priority, so it cannot overtake a more urgent waiter. */
static void take(int index, bool holds_another)
{
    uint32_t self = sg_thread(), earlier[SG_MAX_THREADS];

    for (uint32_t thread = 0; thread < sg_info.thread_count; thread++)
        earlier[thread] = requested[index][thread];
    requested[index][self]++;
    sg_check_equal(lock_take(locks[index]), 0);
    sg_check_equal(holders[index], SG_NO_THREAD);
    holders[index] = self;
    granted[index][self]++;
    for (uint32_t thread = 0; thread < sg_info.thread_count; thread++) {
        if (!holds_another && sg_info.priority[thread] > sg_info.priority[self])
            sg_check(granted[index][thread] >= earlier[thread]);
    }
}

static void release(int index)
{
    sg_check_equal(holders[index], sg_thread());
    holders[index] = SG_NO_THREAD;
    sg_check_equal(lock_release(locks[index]), 0);
}

static void use_shared(struct worker *worker)
{
    int outer = (int)pick(worker, LOCKS - 1), inner = outer + 1;

    take(outer, false);
    provoke(worker);
    switch (pick(worker, 4)) {
    case 0:
        sg_check_equal(lock_take(locks[outer]), -SG_EBUSY);
        sg_check_equal(lock_free(locks[outer]), -SG_EBUSY);
        sg_check_equal(lock_release(locks[inner]), -SG_EPERM);
        break;
    case 1:
        take(inner, true);
        release(inner);
        break;
    default:
        nap(1 + pick(worker, 3));
    }
    release(outer);
}

static long create(int number)
{
    (void)number;
    return lock_alloc();
}

void work(void)
{
    struct worker worker = start_worker(SG_COMPONENT(lock));
    long own = lock_alloc(), kept = lock_alloc();

    sg_check_equal(lock_take(kept), 0);
    sg_check_equal(lock_take(own), 0);
    while (next_step(&worker)) {
        uint32_t choice = pick(&worker, 6);

        if (choice == 0) {
            sg_check_equal(lock_release(own), 0);
            sg_check_equal(lock_free(own), 0);
            own = lock_alloc();
            sg_check_equal(lock_take(own), 0);
        } else if (choice == 1) {
            nap(1 + pick(&worker, 3));
        } else {
            use_shared(&worker);
        }
    }
    sg_check_equal(lock_release(own), 0);
    sg_check_equal(lock_free(own), 0);

    if (__atomic_sub_fetch(&rivals, 1, __ATOMIC_SEQ_CST) == 0) {
        for (int i = 0; i < LOCKS; i++)
            sg_check_equal(lock_free(locks[i]), 0);
    }
    sg_check_equal(lock_take(kept), -SG_EBUSY);

    await_last_crash(&worker);
    sg_check_equal(lock_take(kept), -SG_EBUSY);
    sg_check_equal(lock_release(kept), 0);
    sg_check_equal(lock_free(kept), 0);
    if (__atomic_sub_fetch(&owners, 1, __ATOMIC_SEQ_CST) == 0)
        check_capacity(&worker, create, lock_free);
    if (finish_worker())
        pass(&worker);
}
