/* A thread blocks on an event that another component triggers. Each trigger is seen once. */
#include "event.h"
#include "rounds.h"
#include "source.h"

static int seen;

static void expect_trigger(long awaited, long event)
{
    sg_check_equal(source_aim(event), seen);
    sg_check_equal(evt_wait(awaited), event);
    seen++;
}

void waiter(void)
{
    long group, kept;

    /* Both live through the whole window. */
    sg_window_open();
    group = evt_split(0, true);
    kept = evt_split(group, false);
    sg_check(group > 0 && kept > 0 && kept != group);
    expect_trigger(kept, kept);

    for (int round = 0; round < ROUNDS; round++) {
        long event;

        begin_round(round);
        event = evt_split(group, false);
        sg_check(event > 0 && event != group && event != kept);
        expect_trigger(round % 2 ? event : group, event);
        sg_check_equal(evt_free(event), 0);
    }

    expect_trigger(group, kept);

    sg_crash_if_recoverable(SG_COMPONENT(event));
    expect_trigger(group, kept);
    sg_check_equal(source_aim(0), seen);
    sg_check_equal(evt_free(kept), 0);
    sg_check_equal(evt_free(group), 0);
    sg_pass();
}
