/* A thread wakes periodically, and must wake within each period. */
#include "timer.h"
#include "rounds.h"

#define PERIOD 8
#define LONG_PERIOD (PERIOD * (2 * ROUNDS + 2))

static void expect_period(long timer, long end)
{
    sg_check_equal(timer_wait(timer), end);
    sg_check((long)sg_now() >= end);
    sg_check((long)sg_now() < end + PERIOD);
}

void sleeper(void)
{
    long start = (long)sg_now(), end = start, kept;

    /* Runs through the whole window, and ends its first period after it. */
    sg_window_open();
    kept = timer_create(LONG_PERIOD, start);
    sg_check(kept > 0);

    for (int round = 0; round < ROUNDS; round++) {
        long timer;

        begin_round(round);
        timer = timer_create(PERIOD, end);
        sg_check(timer > 0 && timer != kept);
        expect_period(timer, end += PERIOD);
        expect_period(timer, end += PERIOD);
        sg_check_equal(timer_free(timer), 0);
    }

    expect_period(kept, start + LONG_PERIOD);

    sg_crash_if_recoverable(SG_COMPONENT(timer));
    expect_period(kept, start + 2 * LONG_PERIOD);
    sg_check_equal(timer_free(kept), 0);
    sg_pass();
}
