/*
 * Sees each exception as the processor takes it, by standing in for QEMU's function that does so.
 * Faults are signs, semihosting calls are served, and interrupts and system calls are let be.
 */
#include "events/exceptions.h"

#include "arch/cpu.h"
#include "core/execution.h"
#include "events/events.h"
#include "io/semihosting.h"
#include "qemu/patch.h"

/* Sets of QEMU's numbers for exceptions. Those of RISC-V and x86 are the architecture's own. */
#define BIT(number) (1ull << (number))
#define ARM_SEMIHOSTING BIT(16)
#define ARM_BAD_ACCESSES (BIT(3) | BIT(4))
#define ARM_FAULTS (BIT(1) | ARM_BAD_ACCESSES | BIT(7))
#define RISCV_SEMIHOSTING (BIT(16) | BIT(63)) /* the number depends on the version */
#define RISCV_BAD_ACCESSES (BIT(1) | BIT(5) | BIT(7) | BIT(12) | BIT(13) | BIT(15))
#define RISCV_FAULTS (0xffffffull & ~0xf00ull) /* all but the four kinds of ecall */
#define X86_BAD_ACCESSES BIT(14)
#define X86_FAULTS 0xffffffffull
#define X86_INT 0xcd

/* A Cortex-M's xPSR holds the number of the exception that it is handling. */
#define XPSR 25
#define HARD_FAULT 3
#define SECURE_FAULT 7

typedef void exception_taker(void *cpu);
__attribute__((weak)) exception_taker arm_cpu_do_interrupt, arm_v7m_cpu_do_interrupt,
    riscv_cpu_do_interrupt, x86_cpu_do_interrupt;

uint64_t exception_entries;
FIELD uint64_t bad_access_markers;
static FIELD uint64_t exception_markers;
/* The latest fault, whether or not a verdict asks for it. The runner clears the count. */
static FIELD uint64_t fault_count, fault_pc, fault_step, fault_number;

static size_t index_offset;
static int software_vector = -1; /* of the x86 `int` instruction that has just run */

static unsigned index_of(void *cpu)
{
    exception_entries++;
    watch_for_trap_loop(cpu);
    return *(uint32_t *)((char *)cpu + index_offset);
}

static bool is_among(uint64_t set, unsigned index)
{
    return index < 64 && set >> index & 1;
}

static void note_fault(uint64_t pc, unsigned index, uint64_t bad_accesses)
{
    fault_count++;
    fault_pc = pc;
    fault_step = steps;
    fault_number = index;
    uint64_t markers = exception_markers | (is_among(bad_accesses, index) ? bad_access_markers : 0);
    if (note_events(markers, (struct evidence){.pc = pc, .number = index}))
        stop_guest(STOP_BOARD);
}

static uint64_t pc_of(void *cpu)
{
    return read_register(cpu, pc_register(cpu));
}

/* Here a return or a system call can end in a fault too, so the handler that is entered tells. */
static void take_on_cortex_m(void *cpu)
{
    unsigned index = index_of(cpu), before = read_register(cpu, XPSR) & 0x1ff;
    if (is_among(ARM_SEMIHOSTING, index) && serve_semihosting(cpu, true))
        return;
    uint64_t pc = pc_of(cpu);
    arm_v7m_cpu_do_interrupt(cpu);
    unsigned after = read_register(cpu, XPSR) & 0x1ff;
    if (after != before && after >= HARD_FAULT && after <= SECURE_FAULT)
        note_fault(pc, index, ARM_BAD_ACCESSES);
}

static void take_on_arm(void *cpu)
{
    unsigned index = index_of(cpu);
    if (is_among(ARM_SEMIHOSTING, index) && serve_semihosting(cpu, false))
        return;
    if (is_among(ARM_FAULTS, index))
        note_fault(pc_of(cpu), index, ARM_BAD_ACCESSES);
    arm_cpu_do_interrupt(cpu);
}

static void take_on_riscv(void *cpu)
{
    unsigned index = index_of(cpu);
    if (is_among(RISCV_SEMIHOSTING, index) && serve_semihosting(cpu, false))
        return;
    if (is_among(RISCV_FAULTS & ~RISCV_SEMIHOSTING, index))
        note_fault(pc_of(cpu), index, RISCV_BAD_ACCESSES);
    riscv_cpu_do_interrupt(cpu);
}

static void take_on_x86(void *cpu)
{
    unsigned index = index_of(cpu);
    if (is_among(X86_FAULTS, index) && (int)index != software_vector)
        note_fault(pc_of(cpu), index, X86_BAD_ACCESSES);
    software_vector = -1;
    note_no_restart();
    x86_cpu_do_interrupt(cpu);
}

/* `int` can name the vector of a fault, as calls to the BIOS do. */
static unsigned translate(const struct instruction *instruction)
{
    bool is_low_int = instruction->bytes[0] == X86_INT && instruction->bytes[1] < 32;
    return x86_cpu_do_interrupt && is_low_int ? WATCH_INSTRUCTION : 0;
}

static void execute(struct instruction *instruction)
{
    software_vector = instruction->bytes[1];
}

static bool install(void)
{
    index_offset = field_offset("exception_index");
    bool replaced = is_arm() ? replace_function(arm_cpu_do_interrupt, take_on_arm) &&
                                   replace_function(arm_v7m_cpu_do_interrupt, take_on_cortex_m)
                    : is_riscv() ? replace_function(riscv_cpu_do_interrupt, take_on_riscv)
                                 : replace_function(x86_cpu_do_interrupt, take_on_x86);
    if (!index_offset || !replaced)
        unsupported("watch exceptions");
    return true;
}

MODULE(exceptions, .install = install, .translate = translate, .execute = execute);
