/*
 * Sees each exception as the processor takes it, by standing in for QEMU's function that does so.
 * A fault is an event, a semihosting call is served, and interrupts and system calls are passed on.
 */
#include "events/exceptions.h"

#include "core/execution.h"
#include "events/events.h"
#include "io/semihosting.h"
#include "qemu/patch.h"

uint64_t exception_entries;

/* The fault whose handler the latest instruction has called on purpose, as calls to a BIOS do. */
static int called_handler = -1;

static bool is_among(uint64_t set, unsigned number)
{
    return number < 64 && set >> number & 1;
}

static void note_fault(uint64_t pc, unsigned number)
{
    shared.fault_count++;
    shared.fault_pc = pc;
    shared.fault_step = shared.steps;
    shared.fault_number = number;
    uint64_t markers = shared.exception_markers;
    if (is_among(arch.bad_accesses, number))
        markers |= shared.bad_access_markers;
    if (note_events(markers, (struct event){.pc = pc, .number = number}))
        stop_guest(STOP_EVENT);
}

/* Here a return or a system call can end in a fault too, so the handler that is entered tells. */
static void take_and_see(void *cpu, unsigned number)
{
    uint64_t pc = read_register(cpu, arch.pc);
    unsigned before = arch.fault_being_handled(cpu);
    arch.take_exception(cpu);
    unsigned after = arch.fault_being_handled(cpu);
    if (after && after != before)
        note_fault(pc, number);
}

static void take_exception(void *cpu)
{
    unsigned number = *exception_of(cpu);
    exception_entries++;
    /* A fault can make the processor trap before the instruction that was checked has begun. */
    if (shared.checked == shared.steps)
        shared.checked = NEVER;
    watch_for_trap_loop(cpu);
    if (is_among(arch.semihosting_calls, number)) {
        serve_semihosting(cpu);
        return;
    }
    if (is_among(arch.faults, number) && (int)number != called_handler)
        note_fault(read_register(cpu, arch.pc), number);
    called_handler = -1;
    note_no_restart();
    if (arch.fault_being_handled)
        take_and_see(cpu, number);
    else
        arch.take_exception(cpu);
}

static unsigned translate(const struct instruction *instruction)
{
    return instruction->traits & CALLS_FAULT_HANDLER ? WATCH_INSTRUCTION : 0;
}

static void execute(struct instruction *instruction)
{
    called_handler = instruction->bytes[1];
}

static void machine_ready(void)
{
    if (!replace_function(arch.take_exception, take_exception))
        unsupported("watch exceptions");
}

MODULE(exceptions, .machine_ready = machine_ready, .translate = translate, .execute = execute);
