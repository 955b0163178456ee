#include "sched.h"
#include "measure.h"

/* sched_park() always blocks, and neither it nor sched_unpark() has a descriptor to track. */
void exercise_calls(void)
{
    int self = (int)sg_thread();

    for (int i = 0; i < DESCRIPTORS; i++) {
        CALL(sched_register, self);
        CALL(sched_wakeup, self);
        CALL(sched_blk, self);
        CALL(sched_unregister, self);
    }
}

/* A wakeup is owed at half the crashes. */
void exercise_recovery(void)
{
    int self = (int)sg_thread();

    for (int i = 0; i < DESCRIPTORS; i++) {
        sg_check_equal(sched_register(self), 0);
        if (i % 2)
            sg_check_equal(sched_wakeup(self), 0);
        maybe_crash(SG_COMPONENT(sched));
        FIRST_USE(1, sched_wakeup(self));
        sg_check_equal(sched_unregister(self), 0);
    }
}
