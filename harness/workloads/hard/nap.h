#ifndef NAP_H
#define NAP_H

#include "timer.h"
#include "workload.h"

/* Lets less urgent threads run for a while. */
static inline void nap(long ticks)
{
    long start = (long)sg_now(), timer = timer_create(ticks, start);

    sg_check_equal(timer_wait(timer), start + ticks);
    sg_check_equal(timer_free(timer), 0);
}

#endif
