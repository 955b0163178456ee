/* x86, with 32 or 64 bits. */
#include "arch/cpu.h"

/* Exceptions have the architecture's own numbers. */
enum { PAGE_FAULT = 14, FAULT_COUNT = 32 };

/* In the GDB stub, eflags, six segments and three bases lie between the program counter and cr0. */
enum { CR0_AFTER_PC = 11 };
#define CR0_PAGING BIT(31)
/* The bit of an address that a PC's A20 gate can clear. */
#define A20 BIT(20)

enum opcode {
    TWO_BYTES = 0x0f,
    CALL_FAR = 0x9a,
    INT = 0xcd,
    IRET = 0xcf,
    CALL = 0xe8,
    INDIRECT = 0xff, /* bits 4 and 5 of the next byte choose among the two below and others */
};
enum { INDIRECT_CALL = 1, INDIRECT_JUMP = 2 };
/* After TWO_BYTES. */
enum { MOV_TO_CONTROL_REGISTER = 0x22, MOV_TO_DEBUG_REGISTER = 0x23, NEAR_BRANCHES = 0x80 };
enum { SYSTEM_GROUP = 0x01 }; /* which has invlpg */
enum { SHORT_BRANCHES = 0x70, REX_PREFIXES = 0x40 };

static const uint8_t repeat_prefixes[] = {0xf2, 0xf3};
static const uint8_t other_prefixes[] = {0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0};
/* Returns, software interrupts, loops and jumps. */
static const uint8_t jumps[] = {0xc2, 0xc3, 0xca, 0xcb, 0xcc, 0xcd, 0xce, 0xcf,
                                0xe0, 0xe1, 0xe2, 0xe3, 0xe9, 0xea, 0xeb};
/* After TWO_BYTES: syscall, sysret, sysenter and sysexit. */
static const uint8_t system_calls[] = {0x05, 0x07, 0x34, 0x35};
/* These leave out the lowest bit, which chooses the operand's size. */
static const uint8_t port_writes[] = {0x6e, 0xe6, 0xee};
static const uint8_t port_reads[] = {0x6c, 0xe4, 0xec};
static const uint8_t writing_strings[] = {0x6c, 0xa4, 0xaa};
static const uint8_t reading_strings[] = {0x6e, 0xa6, 0xac, 0xae};

#define IS_AMONG(table, byte) (memchr(table, byte, sizeof table) != NULL)

struct decoded {
    uint8_t opcode, next;
    bool is_repeated;
};

/* A byte from 0x40 to 0x4f is a prefix only in 64-bit code, and more bytes then follow it. */
static struct decoded decode(const uint8_t *bytes, size_t length)
{
    bool is_repeated = false;
    size_t at = 0;
    for (; at + 1 < length; at++) {
        if (IS_AMONG(repeat_prefixes, bytes[at]))
            is_repeated = true;
        else if (!IS_AMONG(other_prefixes, bytes[at]) && (bytes[at] & 0xf0) != REX_PREFIXES)
            break;
    }
    return (struct decoded){bytes[at], at + 1 < length ? bytes[at + 1] : 0, is_repeated};
}

static unsigned repetition_of(struct decoded code, size_t length)
{
    unsigned indirect = code.next >> 4 & 3;
    switch (code.opcode) {
    case CALL: /* It reaches itself only if its displacement is minus its own length. */
        return code.next == (uint8_t)-length ? REPEATS_AFTER_STORE : 0;
    case CALL_FAR:
        return REPEATS_AFTER_STORE;
    case INDIRECT:
        return indirect == INDIRECT_CALL   ? REPEATS_AFTER_STORE
               : indirect == INDIRECT_JUMP ? MAY_REPEAT
                                           : 0;
    case TWO_BYTES:
        return (code.next & 0xf0) == NEAR_BRANCHES || IS_AMONG(system_calls, code.next) ? MAY_REPEAT
                                                                                        : 0;
    }
    if (code.is_repeated && IS_AMONG(writing_strings, code.opcode & ~1))
        return REPEATS_AFTER_STORE;
    if (code.is_repeated && IS_AMONG(reading_strings, code.opcode & ~1))
        return MAY_REPEAT;
    return (code.opcode & 0xf0) == SHORT_BRANCHES || IS_AMONG(jumps, code.opcode) ? MAY_REPEAT : 0;
}

static unsigned traits_of(const uint8_t *bytes, size_t length)
{
    struct decoded code = decode(bytes, length);
    unsigned traits = repetition_of(code, length);
    if (IS_AMONG(port_writes, code.opcode & ~1))
        traits |= WRITES_PORT;
    if (IS_AMONG(port_reads, code.opcode & ~1))
        traits |= READS_PORT;
    if (bytes[0] == INT && code.next < FAULT_COUNT)
        traits |= CALLS_FAULT_HANDLER;
    if (code.opcode == TWO_BYTES && code.next == MOV_TO_DEBUG_REGISTER)
        traits |= MAY_SET_BREAKPOINT;
    if (code.opcode == TWO_BYTES && code.next == MOV_TO_CONTROL_REGISTER)
        traits |= MAY_SWITCH_PAGE_TABLE;
    if (code.opcode == IRET || (code.opcode == TWO_BYTES &&
                                (code.next == SYSTEM_GROUP || IS_AMONG(system_calls, code.next))))
        traits |= MAY_REMAP;
    return traits;
}

static const char *instruction_set(void *cpu)
{
    const char *text = describe_registers(cpu);
    return strstr(text, "CS64") ? "x86-64" : strstr(text, "CS32") ? "x86-32" : "x86-16";
}

static bool has_paging(void *cpu)
{
    return read_register(cpu, arch.pc + CR0_AFTER_PC) & CR0_PAGING;
}

/* Whether no memory and no device is at these physical addresses. They read as zeros. */
static bool is_hole(uint64_t address, uint64_t bytes)
{
    struct qemu_section section = memory_region_find(get_system_memory(), address, bytes);
    if (section.region)
        memory_region_unref(section.region);
    return !section.region;
}

static uint64_t empty_bytes(void *cpu, uint64_t address, uint64_t wanted)
{
    bool is_empty = !has_paging(cpu) && is_hole(address, wanted) && is_hole(address & ~A20, wanted);
    return is_empty ? wanted : 0;
}

/* With paging, any two pages could be the same frame. */
static uint64_t distance_to_alias(void *cpu, uint64_t from, uint64_t to)
{
    return has_paging(cpu) ? (to - from) % arch.smallest_page : (to & ~A20) - (from & ~A20);
}

bool describe_x86(void *cpu)
{
    if (!x86_cpu_gdb_read_register)
        return false;
    bool is_wide = object_dynamic_cast(cpu, "x86_64-cpu");
    arch = (struct architecture){
        .read_register = x86_cpu_gdb_read_register,
        .write_register = x86_cpu_gdb_write_register,
        .pc = is_wide ? 16 : 8,
        .stack_pointer = is_wide ? 7 : 4,
        .register_bytes = is_wide ? 8 : 4,
        .migration = vmstate_x86_cpu,
        .instruction_set = instruction_set,
        .traits_of = traits_of,
        .restarts_stores = true,
        .take_exception = x86_cpu_do_interrupt,
        .faults = BIT(FAULT_COUNT) - 1,
        .bad_accesses = BIT(PAGE_FAULT),
        .exceptions_use_up_stack = true,
        .zeros = ZEROS_ADD,
        .smallest_page = 4096,
        .page_translator = x86_cpu_get_phys_page_attrs_debug,
        .debug_translator = x86_cpu_translate_for_debug,
        .translate = translate_as_qemu, /* which ignores rights already */
        .empty_bytes = empty_bytes,
        .distance_to_alias = distance_to_alias,
    };
    size_t at = find_register("env.eip", 0, arch.read_register, arch.pc);
    *(is_wide ? &arch.wide_pc_at : &arch.narrow_pc_at) = at;
    arch.register_at[arch.pc] = at;
    /* The stub shows r8 to r15 only in 64-bit mode. They follow the others in order. */
    find_general_registers("env.regs", 8);
    for (int number = 8; number < arch.pc; number++)
        arch.register_at[number] = arch.register_at[0] + number * sizeof(uint64_t);
    return true;
}
