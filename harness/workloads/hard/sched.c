/* Two rings of threads, of mixed priorities and components, each pass a token at random. */
#include "ring.h"

void work(int number)
{
    struct worker worker = start_worker(SG_COMPONENT(sched));
    int ring = number / RING_SIZE, seat = number % RING_SIZE, self = (int)sg_thread();

    ring_join(ring, seat);
    while (ring_await(ring)) {
        switch (pick(&worker, 8)) {
        case 0:
            sg_check_equal(sched_unregister(self), 0);
            sg_check_equal(sched_wakeup(self), -SG_EBADF);
            sg_check_equal(sched_register(self), 0);
            break;
        case 1:
            sg_check_equal(sched_register(self), -SG_EEXIST);
            sg_check_equal(sched_blk(ring_member(ring, (seat + 1) % RING_SIZE)), -SG_EPERM);
            break;
        case 2:
            /* Two wakeups count as one. */
            sg_check_equal(sched_wakeup(self), 0);
            sg_check_equal(sched_wakeup(self), 0);
            sg_check_equal(sched_blk(self), 0);
            break;
        }
        ring_pass(ring, &worker);
    }
    sg_check_equal(sched_unregister(self), 0);

    /* A registration and a wakeup outlast the last crash. */
    sg_check_equal(sched_register(self), 0);
    sg_check_equal(sched_wakeup(self), 0);
    await_last_crash(&worker);
    sg_check_equal(sched_blk(self), 0);
    sg_check_equal(sched_unregister(self), 0);
    if (finish_worker())
        pass(&worker);
}
