/* RISC-V, with 32 or 64 bits. */
#include "arch/cpu.h"

/* Exceptions have the architecture's own numbers, but for QEMU's two for semihosting. */
#define ACCESS_FAULTS (BIT(1) | BIT(5) | BIT(7))
#define PAGE_FAULTS (BIT(12) | BIT(13) | BIT(15))
#define SYSTEM_CALLS (BIT(8) | BIT(9) | BIT(10) | BIT(11))
#define SEMIHOSTING (BIT(16) | BIT(63)) /* which one depends on the version */
#define ALL_EXCEPTIONS (BIT(24) - 1)

/* `auipc sp` and `lui sp`, which differ in one bit. */
enum { UPPER_LOAD_MASK = 0xfdf, UPPER_LOAD_OF_SP = 0x117 };

static const char *instruction_set(void *cpu)
{
    (void)cpu;
    return "riscv";
}

static unsigned traits_of(const uint8_t *bytes, size_t length)
{
    uint32_t word = 0;
    memcpy(&word, bytes, length < sizeof word ? length : sizeof word);
    return (word & UPPER_LOAD_MASK) == UPPER_LOAD_OF_SP ? HALF_LOADS_STACK_POINTER : 0;
}

static unsigned semihosting_call_bytes(void *cpu)
{
    (void)cpu;
    return 4;
}

bool describe_riscv(void *cpu)
{
    if (!riscv_cpu_gdb_read_register)
        return false;
    arch = (struct architecture){
        .read_register = riscv_cpu_gdb_read_register,
        .write_register = riscv_cpu_gdb_write_register,
        .pc = 32,
        .stack_pointer = 2,
        .first_argument = 10,
        .register_bytes = register_value(riscv_cpu_gdb_read_register, cpu, 0)->length,
        .migration = vmstate_riscv_cpu,
        .instruction_set = instruction_set,
        .traits_of = traits_of,
        .take_exception = riscv_cpu_do_interrupt,
        .faults = ALL_EXCEPTIONS & ~SYSTEM_CALLS & ~SEMIHOSTING,
        .bad_accesses = ACCESS_FAULTS | PAGE_FAULTS,
        .semihosting_calls = SEMIHOSTING,
        .semihosting_call_bytes = semihosting_call_bytes,
        .zeros = ZEROS_FAULT,
    };
    /* Earlier QEMUs neither share translations nor keep the program counter up to date. */
    if (QEMU_VERSION >= 801) {
        size_t at = find_register("env.pc", 0, arch.read_register, arch.pc);
        *(arch.register_bytes == 8 ? &arch.wide_pc_at : &arch.narrow_pc_at) = at;
    }
    return true;
}
