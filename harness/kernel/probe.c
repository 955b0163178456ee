#include "probe.h"
#include "kernel-faults.h"
#include "x86.h"

/* The two instructions of probe_enter() that follow the arming, less one: the timer runs past zero.
 */
#define ARMING_INSTRUCTIONS 1

struct probe probe;

/* Alone on its page: a watchpoint slows every access to the page that it is on. */
volatile uint32_t probe_doorbell[SG_PAGE_SIZE / 4] __attribute__((aligned(SG_PAGE_SIZE)));

static uint32_t resumed_at, ticks, completed_at_fault;

/* Rings the doorbell, then starts afresh in probe_resume() with no register of its own. */
_Noreturn void probe_ring(void);
_Noreturn void probe_resume(void);
_Noreturn void probe_enter(const struct registers *registers, uint32_t timer_count);

static struct probe_event event_now(enum probe_event_kind kind, const struct component *component,
                                    uint32_t detail, uint32_t value)
{
    return (struct probe_event){kind,   component->id, info.thread,
                                detail, value,         instruction_count() - resumed_at};
}

void probe_record(enum probe_event_kind kind, const struct component *component, uint32_t detail,
                  uint32_t value)
{
    if (probe.event_count < PROBE_EVENTS)
        probe.events[probe.event_count] = event_now(kind, component, detail, value);
    probe.event_count++;
}

static void count_fault(void)
{
    if (probe.fault_count++ == 0)
        probe.event_count = 0;
}

void probe_record_repeat(const struct component *component, enum fault_cause cause, uint32_t eip)
{
    count_fault();
    probe_record(PROBE_FAULT, component, cause, eip);
}

void probe_record_fault(const struct component *component, enum fault_cause cause, uint32_t eip)
{
    if (cause != FAULT_REQUESTED) {
        count_fault();
        probe.faulted |= 1u << component->id;
    }
    probe_record(PROBE_FAULT, component, cause, eip);
    probe.last_fault = event_now(PROBE_FAULT, component, cause, eip);
    completed_at_fault = info.completed[component->id];
}

void probe_put_char(char character)
{
    probe.console[probe.console_length++ % PROBE_CONSOLE_BYTES] = character;
    if (!probe.attached)
        out_byte(SERIAL_PORT, character);
}

static _Noreturn void stop(enum probe_stop why, struct registers *registers)
{
    probe.time = instruction_count() - resumed_at;
    timer_disarm();
    probe.stop = why;
    probe.registers = registers;
    probe.ram_end = (uint32_t)memory_end;
    probe_ring();
}

static void print_number(uint32_t number, uint32_t base)
{
    if (number >= base)
        print_number(number / base, base);
    probe_put_char("0123456789abcdef"[number % base]);
}

static _Noreturn void power_off(void)
{
    static const char *const endings[] = {
        [PROBE_PASSED] = "passed\n",         [PROBE_CHECK_FAILED] = "check failed\n",
        [PROBE_CRASHED] = "crashed: fault ", [PROBE_PANIC] = "panic\n",
        [PROBE_DEADLOCK] = "deadlock\n",     [PROBE_OVER_BUDGET] = "over budget\n",
    };

    print(endings[probe.ending]);
    if (probe.ending == PROBE_CRASHED) {
        print_number(probe.last_fault.detail, 10);
        print(" in component ");
        print_number(probe.last_fault.component, 10);
        print(" at 0x");
        print_number(probe.last_fault.value, 16);
        print("\n");
    }
    reset_machine();
}

void probe_resume(void)
{
    uint32_t count = 0, longer;

    if (probe.stop == PROBE_END)
        power_off();
    ticks = 0;
    longer = prepare_resume(probe.registers);
    if (probe.command != PROBE_RUN_UNARMED)
        count =
            longer + (probe.count ? probe.count + ARMING_INSTRUCTIONS : config.tick_instructions);
    resumed_at = instruction_count() + longer;
    probe_enter(probe.registers, count);
}

void probe_window_open(void)
{
    stop(PROBE_WINDOW, &current->registers);
}

/* The runner finds the end of the window by this function's address in the golden trace. */
__attribute__((noipa)) void probe_window_close(void)
{
}

void probe_trap(void)
{
    stop(PROBE_TRAP, &current->registers);
}

void probe_trap_in_kernel(void)
{
    undo_nmi_push();
    stop(PROBE_TRAP, &stopped_kernel);
}

void probe_timer(void)
{
    if (probe.command == PROBE_RUN_TO_TRAP)
        probe_trap();
    if (++ticks == probe.budget_ticks && probe.budget_ticks)
        probe_end(PROBE_OVER_BUDGET);
    tick_owed = false;
    timer_arm(config.tick_instructions);
    clock_hardware_tick();
}

void probe_end(enum probe_ending ending)
{
    probe.ending = ending;
    probe.served = info.completed[probe.last_fault.component] - completed_at_fault;
    stop(PROBE_END, &current->registers);
}
