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

/* Writes to system registers, by the number of their group. Those of group 8 and 9 flush the TLB.
 */
static unsigned traits_of_group(unsigned group)
{
    enum { CONTROL = 1, PAGE_TABLES = 2, TLB = 8, LOCAL_TLB = 9 };
    return group == CONTROL || group == PAGE_TABLES ? MAY_SWITCH_PAGE_TABLE
           : group == TLB || group == LOCAL_TLB     ? MAY_REMAP
                                                    : 0;
}

static unsigned traits_of_a32(uint32_t word)
{
    enum { MCR_MASK = 0x0f100f10, MCR_P15 = 0x0e000f10 };
    enum { MCRR_MASK = 0x0ff00f00, MCRR_P15 = 0x0c400f00 };
    return (word & MCR_MASK) == MCR_P15     ? traits_of_group(word >> 16 & 15)
           : (word & MCRR_MASK) == MCRR_P15 ? traits_of_group(word & 15)
                                            : 0;
}

/* It reads the bytes in each instruction set, as a trait too many costs only time. */
static unsigned traits_of(const uint8_t *bytes, size_t length)
{
    const uint32_t eret = 0xd69f03e0, system_mask = 0xffe80000, system_write = 0xd5080000;
    uint32_t word = 0;
    memcpy(&word, bytes, length == sizeof word ? length : 0);
    unsigned traits = word == eret                           ? MAY_REMAP
                      : (word & system_mask) == system_write ? traits_of_group(word >> 12 & 15)
                                                             : 0;
    const uint32_t thumb_msr_mask = 0xff00fff0, thumb_msr = 0x8800f380;
    if ((word & thumb_msr_mask) == thumb_msr)
        traits |= MAY_CHOOSE_STACK;
    /* Thumb has the same encodings as A32, with the halves the other way round. */
    return traits | traits_of_a32(word) | traits_of_a32(word << 16 | word >> 16);
}

/* With an MPU in place of page tables, every address is its own physical one. */
static uint64_t translate_flat(void *cpu, uint64_t page, void *attributes)
{
    translate_as_qemu(cpu, page, attributes);
    choose_security_state(page, attributes);
    return page;
}

/* Offsets in QEMU's structure, of the words that hold the mode of 32-bit and of 64-bit code. */
static size_t cpsr_at, pstate_at;

/* If the running code may not read the page, this asks again as a kernel that may read them all. */
static uint64_t translate_paged(void *cpu, uint64_t page, void *attributes)
{
    enum { MODE_MASK = 0x1f, USER_MODE = 0x10, SYSTEM_MODE = 0x1f, LEVEL_MASK = 0xc, LEVEL_1 = 4 };
    enum { PRIVILEGED_ACCESS_NEVER = 1 << 22 };
    uint64_t physical = translate_as_qemu(cpu, page, attributes);
    if (physical != NOT_MAPPED)
        return physical;
    uint32_t unused = 0, *cpsr = (uint32_t *)((char *)cpu + cpsr_at);
    uint32_t *pstate = pstate_at ? (uint32_t *)((char *)cpu + pstate_at) : &unused;
    uint32_t old_cpsr = *cpsr, old_pstate = *pstate;
    *cpsr &= ~PRIVILEGED_ACCESS_NEVER;
    *pstate &= ~PRIVILEGED_ACCESS_NEVER;
    if ((*cpsr & MODE_MASK) == USER_MODE)
        *cpsr |= SYSTEM_MODE;
    if (!(*pstate & LEVEL_MASK))
        *pstate |= LEVEL_1;
    physical = translate_as_qemu(cpu, page, attributes);
    *cpsr = old_cpsr;
    *pstate = old_pstate;
    return physical;
}

static unsigned cortex_m_fault_being_handled(void *cpu)
{
    unsigned number = read_register(cpu, STATUS_REGISTER) & XPSR_EXCEPTION;
    return number >= HARD_FAULT && number <= SECURE_FAULT ? number : 0;
}

/* A Cortex-M pushes an exception's frame on the task's stack, and its handler uses the main one. */
static struct stack_change follow_cortex_m_stack(void *cpu, uint64_t from, uint64_t to)
{
    enum { LINK_REGISTER = 14, FROM_PROCESS_STACK = 1 << 2, NO_FLOATING_POINT = 1 << 4 };
    enum { BASIC_FRAME = 32, EXTENDED_FRAME = 104, FRAME_ALIGNMENT = 8 };
    static bool in_handler;
    bool was_in_handler = in_handler;
    in_handler = read_register(cpu, STATUS_REGISTER) & XPSR_EXCEPTION;
    if (was_in_handler && !in_handler)
        return (struct stack_change){true, to, (to - BASIC_FRAME) & -FRAME_ALIGNMENT};
    uint64_t link = read_register(cpu, LINK_REGISTER);
    if (was_in_handler || !in_handler || !(link & FROM_PROCESS_STACK))
        return (struct stack_change){0};
    uint64_t bytes = link & NO_FLOATING_POINT ? BASIC_FRAME : EXTENDED_FRAME;
    return (struct stack_change){true, from, (from - bytes) & -FRAME_ALIGNMENT};
}

/* The other processors have a stack pointer for each mode, and push nothing. */
static struct stack_change follow_banked_stack(void *cpu, uint64_t from, uint64_t to)
{
    enum { MODE_BITS = 0x1f };
    static uint64_t mode;
    (void)from, (void)to;
    uint64_t old_mode = mode;
    mode = read_register(cpu, arch.register_bytes == 8 ? arch.pc + 1 : STATUS_REGISTER) & MODE_BITS;
    return (struct stack_change){.is_switch = mode != old_mode};
}

static bool is_cortex_m(void *cpu)
{
    return !strncmp(object_get_typename(cpu), "cortex-m", strlen("cortex-m"));
}

static unsigned semihosting_call_bytes(void *cpu)
{
    /* AArch64 keeps this bit clear in its own status register, which follows the program counter.
     */
    int status = arch.register_bytes == 4 ? STATUS_REGISTER : arch.pc + 1;
    bool is_thumb = is_cortex_m(cpu) || read_register(cpu, status) & CPSR_THUMB;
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

static bool has_feature(void *cpu, const char *name)
{
    return object_property_find(cpu, name) && object_property_get_bool(cpu, name, NULL);
}

/* The CPSR comes just before the SPSR. */
static void find_32_bit_registers(void)
{
    find_general_registers("env.regs", arch.pc + 1);
    arch.narrow_pc_at = arch.register_at[arch.pc];
    if (arch.translate == translate_paged)
        cpsr_at = find_register("env.spsr", -4, arch.read_register, STATUS_REGISTER);
}

static void describe_aarch64(void *cpu)
{
    enum { NEAR = 64 };
    arch.read_register = aarch64_cpu_gdb_read_register;
    arch.write_register = aarch64_cpu_gdb_write_register;
    arch.pc = 32;
    arch.stack_pointer = 31;
    arch.register_bytes = 8;
    find_general_registers("env.xregs", arch.pc);
    arch.wide_pc_at = find_register("env.pc", 0, arch.read_register, arch.pc);
    arch.register_at[arch.pc] = arch.wide_pc_at;
    /* PSTATE follows the program counter, both there and in the GDB stub. */
    pstate_at = find_register("env.pc", 8, arch.read_register, arch.pc + 1);
    /* Newer stubs do not show the 32-bit registers here, so their neighbours vouch for them. */
    arch.narrow_pc_at = field_offset("env.regs") + 15 * 4;
    cpsr_at = field_offset("env.spsr") - 4;
    if (arch.narrow_pc_at + 4 != arch.register_at[0] || cpsr_at - pstate_at > NEAR)
        unknown_layout("CPUARMState");
    follow_aarch32_state(cpu, pstate_at);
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
        .migration = vmstate_arm_cpu,
        .instruction_set = instruction_set,
        .traits_of = traits_of,
        .follow_stack = follow_banked_stack,
        .take_exception = arm_cpu_do_interrupt,
        .faults = BIT(UNDEFINED) | BIT(PREFETCH_ABORT) | BIT(DATA_ABORT) | BIT(BREAKPOINT),
        .bad_accesses = BIT(PREFETCH_ABORT) | BIT(DATA_ABORT),
        .semihosting_calls = BIT(SEMIHOSTING),
        .semihosting_call_bytes = semihosting_call_bytes,
        .zeros = ZEROS_DO_NOTHING,
        .smallest_page = 1024,
        .empty_bytes = empty_bytes,
        .page_translator = arm_cpu_get_phys_page_attrs_debug,
        .debug_translator = arm_cpu_translate_for_debug,
        .translate = translate_flat,
        /* Only a Cortex-M with TrustZone has a secure vector table. */
        .has_secure_state = has_feature(cpu, "has_el3") || object_property_find(cpu, "init-svtor"),
    };
    if (!is_cortex_m(cpu) && !object_property_find(cpu, "has-mpu"))
        arch.translate = translate_paged;
    if (aarch64_cpu_gdb_read_register && has_feature(cpu, "aarch64"))
        describe_aarch64(cpu);
    else
        find_32_bit_registers();
    if (is_cortex_m(cpu)) {
        arch.take_exception = arm_v7m_cpu_do_interrupt;
        arch.follow_stack = follow_cortex_m_stack;
        arch.faults = 0;
        arch.fault_being_handled = cortex_m_fault_being_handled;
        arch.locks_up = true;
    }
    return true;
}
