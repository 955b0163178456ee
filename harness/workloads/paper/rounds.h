/* Each of the paper's workloads repeats one round: in the window, then after it. */
#ifndef ROUNDS_H
#define ROUNDS_H

#include "workload.h"

#define WINDOW_ROUNDS 4
#define ROUNDS (WINDOW_ROUNDS + 1)

static inline void begin_round(int round)
{
    if (round == WINDOW_ROUNDS)
        sg_window_close();
}

#endif
