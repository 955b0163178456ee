/*
 * Tells the runner when the guest has reset the machine, powered it off or put it to sleep. QEMU
 * would then refuse to run it again without a reset, so it is left as if it had merely been paused.
 */
#include "core/execution.h"

static struct qemu_timer sleep_timer;

static void on_shutdown(struct notifier *notifier, void *cause)
{
    (void)notifier;
    shared.power = *(int *)cause == CAUSE_GUEST_RESET ? POWER_RESET
                   : *(int *)cause > CAUSE_HOST_LAST  ? POWER_OFF
                                                      : POWER_HOST;
    request_stop(STOP_POWER);
}

/*
 * Ends a sleep as a power-off, because nothing will press a key to wake the guest. It is marked as
 * running first, because QEMU reports the stop only of a guest that runs.
 */
static void end_sleep(void *data)
{
    (void)data;
    shared.power = POWER_OFF;
    runstate_set(RUN_STATE_RUNNING);
    stop_guest(STOP_POWER);
}

static void on_sleep(struct notifier *notifier, void *data)
{
    (void)notifier, (void)data;
    timer_mod_ns(&sleep_timer, 0);
}

static void machine_ready(void)
{
    static struct notifier shutdown = {.notify = on_shutdown}, sleep = {.notify = on_sleep};
    timer_init_full(&sleep_timer, NULL, CLOCK_HOST_MONOTONIC, 1, 0, end_sleep, NULL);
    qemu_register_shutdown_notifier(&shutdown);
    qemu_register_suspend_notifier(&sleep);
}

static void stopped(void)
{
    if (shared.power && runstate_needs_reset())
        runstate_set(RUN_STATE_PAUSED);
}

MODULE(power, .machine_ready = machine_ready, .stopped = stopped);
