/* The plugin's own two timers on the guest's clock. See clock.h. */
#include "core/clock.h"

#include "qemu/api.h"

static struct qemu_timer ticker, brake;
static struct timer_group idle_timers;
static int64_t period;
static void (*ticked)(void);

/* Ticks fall on fixed guest times, so that where the guest was stopped does not move them. */
static void arm_ticker(void)
{
    timer_mod_ns(&ticker, (qemu_clock_get_ns(CLOCK_VIRTUAL) / period + 1) * period);
}

static void on_ticker(void *data)
{
    (void)data;
    ticked();
    arm_ticker();
}

/* Arms the brake: a timer that is overdue and never fires. QEMU's next timer is then always now. */
void clock_hold(void)
{
    static bool ready; /* QEMU has no clocks yet when it loads a plugin */
    if (!ready) {
        init_idle_timer_group(&idle_timers);
        timer_init_full(&brake, &idle_timers, CLOCK_VIRTUAL, 1, 0, NULL, NULL);
        timer_init_full(&ticker, NULL, CLOCK_VIRTUAL, 1, 0, on_ticker, NULL);
        ready = true;
    }
    timer_mod_ns(&brake, 0);
}

void clock_release(int64_t period_ns, void (*on_tick)(void))
{
    clock_hold();
    period = period_ns;
    ticked = on_tick;
    timer_del(&ticker);
    if (period)
        arm_ticker();
    timer_del(&brake);
}

bool clock_owns(const void *timer)
{
    return timer == &ticker;
}
