/* Two threads of one priority block and wake each other in turn. */
#include "sched.h"
#include "rounds.h"

static volatile int turns;
static volatile bool bystander_ran;

void pong(void)
{
    int self = SG_THREAD(pong);

    sg_check_equal(sched_register(self), 0);
    for (int round = 0;; round++) {
        sg_check_equal(sched_blk(self), 0);
        sg_check_equal(turns++, 2 * round + 1);
        sg_check_equal(sched_wakeup(SG_THREAD(ping)), 0);
    }
}

static void take_turn(int self, int round)
{
    sg_check_equal(turns++, 2 * round);
    sg_check_equal(sched_wakeup(SG_THREAD(pong)), 0);
    sg_check_equal(sched_blk(self), 0);
    sg_check_equal(turns, 2 * round + 2);
}

void ping(void)
{
    int self = SG_THREAD(ping);

    sg_window_open();
    sg_check_equal(sched_register(self), 0);
    for (int round = 0; round < ROUNDS; round++) {
        begin_round(round);
        if (round == WINDOW_ROUNDS / 2) {
            sg_check_equal(sched_unregister(self), 0);
            sg_check_equal(sched_register(self), 0);
        }
        take_turn(self, round);
    }

    /* One of the two was always ready, and neither has a wakeup left over. */
    sg_check(!bystander_ran);
    sg_check_equal(sched_blk(self), 0);
    sg_check(bystander_ran);
    sg_check_equal(turns, 2 * ROUNDS);

    sg_crash_if_recoverable(SG_COMPONENT(sched));
    take_turn(self, ROUNDS);
    sg_pass();
}

/* Less urgent than both. If it runs early, ping fails its check or nothing is left to run. */
void bystander(void)
{
    bystander_ran = true;
    if (turns < 2 * ROUNDS)
        return;
    sg_check_equal(sched_wakeup(SG_THREAD(ping)), 0);
    sg_fail("a woken thread preempts a less urgent one");
}
