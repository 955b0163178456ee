#include "timer.h"
#include "measure.h"

#define MAX_PERIOD 8
#define PAST 100

static long timers[DESCRIPTORS];

/* Every period that is measured has already ended, so no wait blocks. */
static void let_time_pass(void)
{
    long timer = timer_create(PAST, 0);

    sg_check_equal(timer_wait(timer), PAST);
    sg_check_equal(timer_free(timer), 0);
}

void exercise_calls(void)
{
    let_time_pass();
    for (int i = 0; i < DESCRIPTORS; i++) {
        long period = 1 + (long)pick(MAX_PERIOD);

        timers[i] = CALL(timer_create, period, i);
    }
    for (int i = 0; i < DESCRIPTORS; i++) {
        CALL(timer_wait, timers[i]);
        CALL(timer_free, timers[i]);
    }
}

void exercise_recovery(void)
{
    for (int i = 0; i < DESCRIPTORS; i++) {
        timers[i] = timer_create(MAX_PERIOD, i);
        sg_check_equal(timer_wait(timers[i]), i + MAX_PERIOD);
    }
    maybe_crash(SG_COMPONENT(timer));
    for (int i = 0; i < DESCRIPTORS; i++)
        sg_check_equal(FIRST_USE(1, timer_wait(timers[i])), i + 2 * MAX_PERIOD);
    for (int i = 0; i < DESCRIPTORS; i++)
        sg_check_equal(timer_free(timers[i]), 0);
}
