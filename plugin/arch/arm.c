/* Arm: Cortex-M, the other 32-bit processors, and AArch64. */
#include <stdlib.h>

#include "arch/cpu.h"
#include "qemu/patch.h"

/* QEMU's numbers for exceptions. */
enum { UNDEFINED = 1, PREFETCH_ABORT = 3, DATA_ABORT = 4, BREAKPOINT = 7, SEMIHOSTING = 16 };

/* The GDB stub's number for the CPSR, and for a Cortex-M's xPSR. */
enum { STATUS_REGISTER = 25 };
enum { CPSR_THUMB = 0x20, XPSR_EXCEPTION = 0x1ff };
/* The Cortex-M exceptions from the one to the other are faults. */
enum { HARD_FAULT = 3, SECURE_FAULT = 7 };
enum { MPU_ENABLE = 1 };

/* An AArch64 processor may be running 32-bit code, which only this text shows. */
static const char *instruction_set(void *cpu)
{
    const char *text = describe_registers(cpu), *status = strstr(text, "PSR=");
    if (!status)
        return "a64";
    bool is_thumb =
        strstr(text, "XPSR=") || strtoul(status + strlen("PSR="), NULL, 16) & CPSR_THUMB;
    return is_thumb ? "thumb" : "a32";
}

static unsigned traits_of(const uint8_t *bytes, size_t length)
{
    (void)bytes, (void)length;
    return 0;
}

static unsigned cortex_m_fault_being_handled(void *cpu)
{
    unsigned number = read_register(cpu, STATUS_REGISTER) & XPSR_EXCEPTION;
    return number >= HARD_FAULT && number <= SECURE_FAULT ? number : 0;
}

static bool is_cortex_m(void *cpu)
{
    return !strncmp(object_get_typename(cpu), "cortex-m", strlen("cortex-m"));
}

static unsigned semihosting_call_bytes(void *cpu)
{
    bool is_thumb = is_cortex_m(cpu) ||
                    (arch.register_bytes == 4 && read_register(cpu, STATUS_REGISTER) & CPSR_THUMB);
    return is_thumb ? 2 : 4;
}

/*
 * Whether it is a Cortex-M with no TrustZone and its MPU off, whose rights then change only every
 * 512 MiB. Those without TrustZone have a number of one digit.
 */
static bool has_plain_memory_map(void *cpu)
{
    static size_t control_at = SIZE_MAX;
    if (control_at == SIZE_MAX) {
        bool fits = is_cortex_m(cpu) && object_get_typename(cpu)[strlen("cortex-m0")] == '-';
        control_at = fits ? field_offset("env.v7m.mpu_ctrl[M_REG_NS]") : 0;
    }
    return control_at && !(*(uint32_t *)((char *)cpu + control_at) & MPU_ENABLE);
}

/* Boards fill their reserved addresses with a device that reads as zeros and does nothing else. */
static uint64_t empty_bytes(void *cpu, uint64_t address, uint64_t wanted)
{
    enum { FARTHEST = 0x10000 };
    (void)wanted;
    if (!has_plain_memory_map(cpu))
        return 0;
    struct qemu_section section =
        memory_region_find(object_property_get_link(cpu, "memory", NULL), address, FARTHEST);
    if (!section.region)
        return 0;
    bool is_reserved =
        section.address == address &&
        object_dynamic_cast(memory_region_owner(section.region), "unimplemented-device");
    memory_region_unref(section.region);
    return is_reserved ? section.bytes : 0;
}

static bool is_aarch64(void *cpu)
{
    return aarch64_cpu_gdb_read_register && object_property_find(cpu, "aarch64") &&
           object_property_get_bool(cpu, "aarch64", NULL);
}

bool describe_arm(void *cpu)
{
    if (!arm_cpu_gdb_read_register)
        return false;
    arch = (struct architecture){
        .read_register = arm_cpu_gdb_read_register,
        .write_register = arm_cpu_gdb_write_register,
        .pc = 15,
        .stack_pointer = 13,
        .first_argument = 0,
        .register_bytes = 4,
        .narrow_pc_at = find_register("env.regs", 15 * 4, arm_cpu_gdb_read_register, 15),
        .migration = vmstate_arm_cpu,
        .instruction_set = instruction_set,
        .traits_of = traits_of,
        .take_exception = arm_cpu_do_interrupt,
        .faults = BIT(UNDEFINED) | BIT(PREFETCH_ABORT) | BIT(DATA_ABORT) | BIT(BREAKPOINT),
        .bad_accesses = BIT(PREFETCH_ABORT) | BIT(DATA_ABORT),
        .semihosting_calls = BIT(SEMIHOSTING),
        .semihosting_call_bytes = semihosting_call_bytes,
        .zeros = ZEROS_DO_NOTHING,
        .smallest_page = 1024,
        .empty_bytes = empty_bytes,
    };
    if (is_cortex_m(cpu)) {
        arch.take_exception = arm_v7m_cpu_do_interrupt;
        arch.faults = 0;
        arch.fault_being_handled = cortex_m_fault_being_handled;
        arch.locks_up = true;
    } else if (is_aarch64(cpu)) {
        arch.read_register = aarch64_cpu_gdb_read_register;
        arch.write_register = aarch64_cpu_gdb_write_register;
        arch.pc = 32;
        arch.stack_pointer = 31;
        arch.register_bytes = 8;
        arch.wide_pc_at = find_register("env.pc", 0, arch.read_register, arch.pc);
    }
    return true;
}
