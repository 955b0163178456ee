#include "core/clock.h"

#include "qemu/api.h"

/* Room for structures of QEMU's, several times their size. */
typedef max_align_t opaque[16];

static opaque ticker, brake, unserviced_timers;
static int64_t period;
static void (*ticked)(void);

/* Ticks fall on fixed guest times, so that where the guest was stopped does not move them. */
static void arm_ticker(void)
{
    timer_mod_ns(ticker, (qemu_clock_get_ns(CLOCK_VIRTUAL) / period + 1) * period);
}

static void on_ticker(void *data)
{
    (void)data;
    ticked();
    arm_ticker();
}

static void ignore(void *data, int clock)
{
    (void)data, (void)clock;
}

/* The brake is overdue, in a group of timers that nothing runs, so the next timer is always now. */
void clock_hold(void)
{
    static bool ready; /* QEMU has no clocks yet when it loads a plugin */
    if (!ready) {
        timerlistgroup_init(unserviced_timers, ignore, NULL);
        timer_init_full(brake, unserviced_timers, CLOCK_VIRTUAL, 1, 0, NULL, NULL);
        timer_init_full(ticker, NULL, CLOCK_VIRTUAL, 1, 0, on_ticker, NULL);
        ready = true;
    }
    timer_mod_ns(brake, 0);
}

void clock_release(int64_t period_ns, void (*on_tick)(void))
{
    clock_hold();
    period = period_ns;
    ticked = on_tick;
    timer_del(ticker);
    if (period)
        arm_ticker();
    timer_del(brake);
}

bool clock_owns(const void *timer)
{
    return timer == ticker;
}
