/* Sleeping and mutexes, on the block points of Composite's scheduler. They lend no priority. */
#ifndef SG_SYNC_H
#define SG_SYNC_H

#include <sched.h>

#include "sg_glue.h"

enum { SG_MUTEX_FREE, SG_MUTEX_HELD, SG_MUTEX_CONTENDED };

static inline void sg_signal_init(struct sg_signal *signal)
{
    signal->block_point = sched_blkpt_alloc();
    sg_assert(signal->block_point != SCHED_BLKPT_NULL);
}

/* Read the epoch, then test the condition, then wait: a signal in between ends the wait at once. */
static inline unsigned long sg_signal_epoch(const struct sg_signal *signal)
{
    return __atomic_load_n(&signal->epoch, __ATOMIC_SEQ_CST);
}

static inline void sg_signal_wait(const struct sg_signal *signal, unsigned long epoch)
{
    (void)sched_blkpt_block(signal->block_point, epoch, 0);
}

static inline void sg_signal_all(struct sg_signal *signal)
{
    unsigned long epoch = __atomic_add_fetch(&signal->epoch, 1, __ATOMIC_SEQ_CST);

    (void)sched_blkpt_trigger(signal->block_point, epoch, 0);
}

static inline void sg_mutex_lock(struct sg_mutex *mutex)
{
    if (__sync_bool_compare_and_swap(&mutex->state, SG_MUTEX_FREE, SG_MUTEX_HELD))
        return;
    for (;;) {
        unsigned long epoch = sg_signal_epoch(&mutex->freed);

        if (__atomic_exchange_n(&mutex->state, SG_MUTEX_CONTENDED, __ATOMIC_SEQ_CST) ==
            SG_MUTEX_FREE)
            return;
        sg_signal_wait(&mutex->freed, epoch);
    }
}

static inline void sg_mutex_unlock(struct sg_mutex *mutex)
{
    if (__atomic_exchange_n(&mutex->state, SG_MUTEX_FREE, __ATOMIC_SEQ_CST) == SG_MUTEX_CONTENDED)
        sg_signal_all(&mutex->freed);
}

#endif
