/*
 * Time and interrupts. An interrupt is an upcall on whichever thread is running, made as soon as
 * that thread is preemptible.
 *
 * Logical time moves with the number of calls and leaps when the system is idle, so neither a
 * debugger's stop nor the place of an injection can disturb it.
 */
#include "probe.h"
#include "x86.h"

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
    timer_arm(config.tick_instructions);
}

void raise_interrupt(uint32_t source)
{
    if (handlers[source])
        info.pending |= 1u << source;
}

static void check_alarm(void)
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
        enter(current);
    clock_tick();
    resume();
}

static bool is_preemptible(void)
{
    for (const struct frame *frame = current; frame >= running->frames; frame--) {
        if (frame->component->config->atomic || frame->kind >= FRAME_UPCALL ||
            frame->component->held[info.thread])
            return false;
    }
    return true;
}

void deliver_interrupt(void)
{
    uint32_t source = (uint32_t)__builtin_ctz(info.pending);

    if (!is_preemptible())
        return;
#ifdef SG_HARDENED
    /* A restart of the kernel between the two then repeats the interrupt, and does not lose it. */
    push_upcall(handlers[source], FRAME_INTERRUPT, SG_UPCALL_INTERRUPT, source, 0);
    info.pending &= ~(1u << source);
#else
    info.pending &= ~(1u << source);
    push_upcall(handlers[source], FRAME_INTERRUPT, SG_UPCALL_INTERRUPT, source, 0);
#endif
}

uint32_t sys_set_alarm(uint32_t tick, uint32_t unused)
{
    (void)unused;
    alarm = tick;
    check_alarm();
    return 0;
}

uint32_t sys_idle(uint32_t latest, uint32_t unused)
{
    uint32_t until = latest && (!alarm || latest < alarm) ? latest : alarm;

    (void)unused;
    if (info.pending)
        return 0;
    if (config.tick_calls) {
        /* As with a real clock, the scheduler gets a tick in which to find work. */
        if (!until && idle_ticks++ > 0)
            probe_end(PROBE_DEADLOCK);
        if (until > info.now)
            info.now = until - 1;
        clock_tick();
        return 0;
    }
    __asm__ volatile("sti; hlt; cli" ::: "memory");
    if (ticked_in_kernel) {
        ticked_in_kernel = false;
        probe_timer();
    }
    return 0;
}
