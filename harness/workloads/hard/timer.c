/* Threads of two components each keep two timers of changing periods. */
#include "timer.h"
#include "worker.h"

#define SHORTEST_PERIOD 8

struct model {
    long timer, period, due;
};

static struct model start_timer(struct worker *worker)
{
    long period = SHORTEST_PERIOD + (long)pick(worker, 12), start = (long)sg_now();
    struct model model = {timer_create(period, start), period, start + period};

    sg_check(model.timer > 0);
    return model;
}

static long create(int number)
{
    return timer_create(1 + number, 0);
}

void work(void)
{
    struct worker worker = start_worker(SG_COMPONENT(timer));
    struct model timers[2] = {start_timer(&worker), start_timer(&worker)};
    struct model kept = start_timer(&worker);

    while (next_step(&worker)) {
        struct model *soonest = &timers[timers[1].due < timers[0].due];

        sg_check_equal(timer_wait(soonest->timer), soonest->due);
        sg_check((long)sg_now() >= soonest->due);
        sg_check((long)sg_now() < soonest->due + SHORTEST_PERIOD);
        soonest->due += soonest->period;
        if (pick(&worker, 4) == 0) {
            sg_check_equal(timer_free(soonest->timer), 0);
            sg_check_equal(timer_create(0, 0), -SG_EINVAL);
            *soonest = start_timer(&worker);
        }
    }
    sg_check_equal(timer_free(timers[0].timer), 0);
    sg_check_equal(timer_free(timers[1].timer), 0);
    sg_check_equal(timer_wait(kept.timer), kept.due);

    await_last_crash(&worker);
    sg_check_equal(timer_wait(kept.timer), kept.due + kept.period);
    sg_check_equal(timer_free(kept.timer), 0);
    if (finish_worker()) {
        check_capacity(&worker, create, timer_free);
        pass(&worker);
    }
}
