/*
 * The harder workloads: seeded random operations, checked against a model. A crash changes how the
 * workers interleave, so every check holds under any schedule that the priorities allow.
 *
 * A composition sets the first two of these, and may set the others:
 *   WORKERS
 *   STEPS        operations of each worker; the last quarter come after it has settled
 *   SEED
 *   CRASH_EVERY  crash the service between operations, once in so many
 *   CRASH_SCHED  make the last crash the scheduler's, where that is the target
 *   STORM        keep a crash armed inside the service, and expect at least so many
 */
#ifndef WORKER_H
#define WORKER_H

#include "referee.h"
#include "workload.h"

#ifndef SEED
#define SEED 1
#endif
#ifndef CRASH_EVERY
#define CRASH_EVERY 0
#endif
#ifndef CRASH_SCHED
#define CRASH_SCHED 0
#endif
#ifndef STORM
#define STORM 0
#endif

struct worker {
    uint32_t random;
    uint32_t service;
    int step;
};

static inline uint32_t pick(struct worker *worker, uint32_t count)
{
    worker->random ^= worker->random << 13;
    worker->random ^= worker->random >> 17;
    worker->random ^= worker->random << 5;
    return (worker->random >> 8) % count;
}

static inline struct worker start_worker(uint32_t service)
{
    referee_start();
    return (struct worker){(SEED * 32u + sg_thread()) * 0x9e3779b1u | 1, service, 0};
}

static inline void provoke(struct worker *worker)
{
    if (CRASH_EVERY && pick(worker, CRASH_EVERY + !CRASH_EVERY) == 0)
        sg_crash(worker->service, 0);
    if (STORM && pick(worker, 2))
        sg_crash(pick(worker, 4) ? worker->service : SG_COMPONENT(sched), 1 + pick(worker, 120));
}

/* `while (next_step(&worker))` runs STEPS times. */
static inline bool next_step(struct worker *worker)
{
    if (worker->step == STEPS - STEPS / 4)
        referee_settle();
    provoke(worker);
    return worker->step++ < STEPS;
}

/*
 * Each worker calls this when it has made its checks. Once all have, the service crashes, and each
 * goes on to check what it still holds.
 */
static inline void await_last_crash(const struct worker *worker)
{
    referee_crash(CRASH_SCHED ? SG_COMPONENT(sched) : worker->service);
}

/* True for the last worker, which makes the final checks and then calls pass(). */
static inline bool finish_worker(void)
{
    return referee_finish() == 0;
}

static inline _Noreturn void pass(const struct worker *worker)
{
    sg_check(sg_info.generation[worker->service] > STORM);
    sg_pass();
}

/*
 * After a storm the stubs' table must be as empty as at boot: it takes exactly its capacity, then
 * refuses cleanly, and what it holds survives one more crash.
 */
static inline void check_capacity(const struct worker *worker, long (*create)(int number),
                                  int (*destroy)(long descriptor))
{
    enum { CAPACITY = 64 };
    long made[CAPACITY];

    if (!STORM)
        return;
    for (int number = 0; number < CAPACITY; number++) {
        made[number] = create(number);
        sg_check(made[number] > 0);
    }
    sg_check_equal(create(CAPACITY), -SG_ENOSPC);
    sg_crash(worker->service, 0);
    for (int number = CAPACITY - 1; number >= 0; number--)
        sg_check_equal(destroy(made[number]), 0);
}

#endif
