/* One thread holds a lock, a more urgent one contends for it and gets it on release. */
#include "lock.h"
#include "rounds.h"
#include "sched.h"

static volatile long lock;
static volatile int attempts, entries;
static volatile bool held;

void contender(void)
{
    sg_check_equal(sched_register(SG_THREAD(contender)), 0);
    for (;;) {
        sg_check_equal(sched_blk(SG_THREAD(contender)), 0);
        attempts++;
        sg_check_equal(lock_take(lock), 0);
        sg_check(!held);
        entries++;
        sg_check_equal(lock_release(lock), 0);
    }
}

static void contend(int round)
{
    held = true;
    sg_check_equal(sched_wakeup(SG_THREAD(contender)), 0);
    sg_check_equal(attempts, round + 1);
    sg_check_equal(entries, round);
    held = false;
    sg_check_equal(lock_release(lock), 0);
    sg_check_equal(entries, round + 1);
}

void holder(void)
{
    long kept;

    /* Held through the whole window, and contended for only after it. */
    sg_window_open();
    kept = lock_alloc();
    sg_check(kept > 0);
    sg_check_equal(lock_take(kept), 0);

    for (int round = 0; round < ROUNDS; round++) {
        begin_round(round);
        lock = lock_alloc();
        sg_check(lock > 0 && lock != kept);
        sg_check_equal(lock_take(lock), 0);
        contend(round);
        sg_check_equal(lock_free(lock), 0);
    }

    lock = kept;
    contend(ROUNDS);
    sg_check_equal(lock_take(kept), 0);

    sg_crash_if_recoverable(SG_COMPONENT(lock));
    contend(ROUNDS + 1);
    sg_check_equal(lock_free(kept), 0);
    sg_pass();
}
