/*
 * An AArch64 processor that runs 32-bit code. QEMU then keeps the registers in another place, and
 * its GDB stub goes on showing the stale 64-bit ones. So this stands in for the stub's functions,
 * and maps the one set to the other as the architecture does: r0 is the low half of x0, and so on.
 */
#include "arch/cpu.h"
#include "qemu/patch.h"

/* The GDB stub's number for the status register. Those before it lie in that order in QEMU too. */
enum { STATUS_REGISTER = 33 };
/* QEMU's CPSRWriteType. */
enum { WRITE_BY_DEBUGGER = 3 };

/* Offsets in QEMU's structure for the processor. `is_wide_at` is 0 where it was not found. */
static size_t registers_at, is_wide_at;

static bool is_described_as_32_bit(void *cpu)
{
    return strcmp(arch.instruction_set(cpu), "a64");
}

static bool runs_32_bit_code(void *cpu)
{
    return is_wide_at ? !((uint8_t *)cpu)[is_wide_at] : is_described_as_32_bit(cpu);
}

/* The high halves stay as they are, so that a debugger reads back what it wrote. */
static void copy_to_wide_registers(void *cpu)
{
    uint64_t before[STATUS_REGISTER], *wide = (uint64_t *)((char *)cpu + arch.register_at[0]);
    memcpy(before, wide, sizeof before);
    aarch64_sync_32_to_64((char *)cpu + registers_at);
    for (int number = 0; number < STATUS_REGISTER; number++)
        wide[number] = before[number] >> 32 << 32 | (uint32_t)wide[number];
}

static int read_in_either_state(void *cpu, struct byte_array *into, int number)
{
    if (!runs_32_bit_code(cpu))
        return aarch64_cpu_gdb_read_register(cpu, into, number);
    copy_to_wide_registers(cpu);
    int length = aarch64_cpu_gdb_read_register(cpu, into, number);
    if (number == STATUS_REGISTER) {
        uint32_t status = cpsr_read((char *)cpu + registers_at);
        memcpy(into->data + into->length - length, &status, sizeof status);
    }
    return length;
}

static int write_in_either_state(void *cpu, void *bytes, int number)
{
    void *registers = (char *)cpu + registers_at;
    if (!runs_32_bit_code(cpu))
        return aarch64_cpu_gdb_write_register(cpu, bytes, number);
    if (number == STATUS_REGISTER) {
        uint32_t status;
        memcpy(&status, bytes, sizeof status);
        cpsr_write(registers, status, UINT32_MAX, WRITE_BY_DEBUGGER);
        return sizeof status;
    }
    copy_to_wide_registers(cpu);
    int length = aarch64_cpu_gdb_write_register(cpu, bytes, number);
    aarch64_sync_64_to_32(registers);
    return length;
}

/* QEMU's flag for 64-bit state follows PSTATE, which has 4 or 8 bytes. Clearing it shows which. */
static size_t find_wide_flag(uint8_t *cpu, size_t pstate_at)
{
    for (size_t at = pstate_at + 4; at <= pstate_at + 8 && !is_described_as_32_bit(cpu); at += 4) {
        uint8_t before = cpu[at];
        cpu[at] = 0;
        bool is_flag = is_described_as_32_bit(cpu);
        cpu[at] = before;
        if (is_flag)
            return at;
    }
    return 0;
}

void follow_aarch32_state(void *cpu, size_t pstate_at)
{
    if (!aarch64_sync_32_to_64 || !aarch64_sync_64_to_32 || !cpsr_read || !cpsr_write)
        unsupported("reach the registers of 32-bit code");
    registers_at = field_offset("env.regs");
    is_wide_at = find_wide_flag(cpu, pstate_at);
    arch.runs_32_bit_code = runs_32_bit_code;
    arch.read_register = read_in_either_state;
    arch.write_register = write_in_either_state;

    /* The stub finds its functions in the processor's class. Later QEMUs name the 32-bit ones. */
    void **slot = *(void ***)cpu,
         **end = slot + (*(struct qemu_type **)slot)->class_size / sizeof *slot;
    for (; slot < end; slot++) {
        if (*slot == aarch64_cpu_gdb_read_register || *slot == arm_cpu_gdb_read_register)
            *slot = read_in_either_state;
        if (*slot == aarch64_cpu_gdb_write_register || *slot == arm_cpu_gdb_write_register)
            *slot = write_in_either_state;
    }
}
