/* Two urgent threads compete for permits that a third hands out. Each permit admits exactly one. */
#include "workload.h"
#include "sched.h"
#include "semaphore.h"

static volatile long permits;
static volatile int admitted;

void taker(void)
{
    sg_check_equal(sched_register((int)sg_thread()), 0);
    sg_check_equal(sched_blk((int)sg_thread()), 0);
    for (;;) {
        sg_check_equal(sem_down(permits), 0);
        admitted++;
    }
}

void rival(void)
{
    taker();
}

static void admit_one(void)
{
    int before = admitted;

    sg_check_equal(sem_up(permits), 0);
    sg_check_equal(admitted, before + 1);
    sg_check_equal(sem_value(permits), 0);
}

void giver(void)
{
    long passing, stock;

    sg_window_open();
    passing = sem_create(0);
    stock = sem_create(5);
    permits = sem_create(2);
    sg_check_equal(sem_destroy(passing), 0);
    sg_check_equal(sched_wakeup(SG_THREAD(taker)), 0);
    sg_check_equal(sched_wakeup(SG_THREAD(rival)), 0);
    sg_check_equal(admitted, 2);
    for (int round = 0; round < 3; round++) {
        admit_one();
        sg_check_equal(sem_down(stock), 0);
    }
    sg_check_equal(sem_up(stock), 0);
    sg_window_close();

    admit_one();
    sg_check_equal(sem_value(stock), 3);
    sg_check_equal(sem_destroy(permits), -SG_EBUSY);

    sg_crash_if_recoverable(SG_COMPONENT(semaphore));
    admit_one();
    sg_check_equal(sem_value(stock), 3);
    sg_check_equal(sem_destroy(stock), 0);
    sg_check_equal(sem_destroy(permits), -SG_EBUSY);
    sg_pass();
}
