/*
 * Time and interrupts. An interrupt is an upcall on whichever thread is running, made as soon as
 * that thread is preemptible.
 *
 * Logical time moves with the number of calls and leaps when the system is idle, so neither a
 * debugger's stop nor the place of an injection can disturb it.
 */
#include "hardened.h"
#include "probe.h"

uint32_t calls_to_tick, idle_ticks;
static uint32_t alarm;
static struct component *handlers[SG_INTERRUPT_COUNT];

void clock_init(void)
{
    for (uint32_t id = 0; id < config.component_count; id++) {
        for (uint32_t source = 0; source < SG_INTERRUPT_COUNT; source++) {
            if (config.components[id].interrupts >> source & 1)
                handlers[source] = components[id];
        }
    }
    calls_to_tick = config.tick_calls;
}

void forget_handler(const struct component *component)
{
    for (uint32_t source = 0; source < SG_INTERRUPT_COUNT; source++) {
        if (handlers[source] == component)
            handlers[source] = NULL;
    }
    info.pending &= ~component->config->interrupts;
}

inline void raise_interrupt(uint32_t source)
{
    if (handlers[source])
        info.pending |= 1u << source;
}

static inline void check_alarm(void)
{
    if (alarm && info.now >= alarm) {
        alarm = 0;
        raise_interrupt(SG_INTERRUPT_ALARM);
    }
}

void clock_tick(void)
{
    calls_to_tick = config.tick_calls;
    info.now++;
    check_alarm();
    raise_interrupt(SG_INTERRUPT_SLICE);
}

void clock_hardware_tick(void)
{
    watchdog_tick();
    if (config.tick_calls)
        enter();
    clock_tick();
    preempt();
}

HOT void deliver_interrupt(void)
{
    uint32_t source = (uint32_t)__builtin_ctz(info.pending);

    push_upcall(handlers[source], FRAME_INTERRUPT, SG_UPCALL_INTERRUPT, source, 0);
    info.pending &= info.pending - 1;
    leave_to_new_frame();
}

void preempt(void)
{
    if (info.pending && !is_in_checked_code(current) && is_preemptible())
        deliver_interrupt();
    enter();
}

inline uint32_t sys_set_alarm(uint32_t tick, uint32_t unused)
{
    (void)unused;
    alarm = tick;
    check_alarm();
    return 0;
}

/* Whether every call that a client's hooks might watch has reason to sleep until the alarm. */
static bool is_every_wait_timed(void)
{
    for (uint32_t left = info.hooked; left; left &= left - 1) {
        const struct component *client = components[__builtin_ctz(left)];

        for (uint32_t thread = SG_IDLE_THREAD + 1; thread < info.thread_count; thread++) {
            if (client->held[thread] && client->due[thread] < alarm)
                return false;
        }
    }
    return true;
}

uint32_t sys_idle(uint32_t latest, uint32_t watched)
{
    uint32_t until = latest && (!alarm || latest < alarm) ? latest : alarm;

    if (info.pending)
        return true;
    if (!watched && !(alarm && is_every_wait_timed()))
        return false;
    if (!config.tick_calls) {
        wait_for_interrupt();
        return true;
    }
    /* As with a real clock, the scheduler gets a tick in which to find work. */
    if (!until && idle_ticks++ > 0)
        probe_end(PROBE_DEADLOCK);
    if (until > info.now)
        info.now = until - 1;
    clock_tick();
    return true;
}
