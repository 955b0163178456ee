/* RISC-V, with 32 or 64 bits. */
#include "arch/cpu.h"
#include "qemu/patch.h"

/* Exceptions have the architecture's own numbers, but for QEMU's two for semihosting. */
#define ACCESS_FAULTS (BIT(1) | BIT(5) | BIT(7))
#define PAGE_FAULTS (BIT(12) | BIT(13) | BIT(15))
#define SYSTEM_CALLS (BIT(8) | BIT(9) | BIT(10) | BIT(11))
#define SEMIHOSTING (BIT(16) | BIT(63)) /* which one depends on the version */
#define ALL_EXCEPTIONS (BIT(24) - 1)

/* `auipc sp` and `lui sp`, which differ in one bit. */
enum { UPPER_LOAD_MASK = 0xfdf, UPPER_LOAD_OF_SP = 0x117 };
enum { OPCODE_MASK = 0x7f, SYSTEM = 0x73, FUNCTION_MASK = 0x7000, SATP = 0x180 };

static const char *instruction_set(void *cpu)
{
    (void)cpu;
    return "riscv";
}

static unsigned traits_of(const uint8_t *bytes, size_t length)
{
    uint32_t word = 0;
    memcpy(&word, bytes, length < sizeof word ? length : sizeof word);
    if ((word & UPPER_LOAD_MASK) == UPPER_LOAD_OF_SP)
        return HALF_LOADS_STACK_POINTER;
    if ((word & OPCODE_MASK) != SYSTEM)
        return 0;
    /* Those that name no control register are the fences, the returns and the calls. */
    return !(word & FUNCTION_MASK) ? MAY_REMAP : word >> 20 == SATP ? MAY_SWITCH_PAGE_TABLE : 0;
}

/* How many levels of tables there are; 0 if paging is off. */
static int levels_of(uint64_t satp)
{
    enum { SV39 = 8, SV57 = 10 };
    if (arch.register_bytes == 4)
        return satp >> 31 & 1 ? 2 : 0;
    unsigned paging = satp >> 60;
    return paging >= SV39 && paging <= SV57 ? 3 + paging - SV39 : 0;
}

/* It ignores privileges and permissions. */
struct riscv_leaf riscv_walk(uint64_t satp, uint64_t address, uint8_t *(*memory_at)(uint64_t))
{
    enum { VALID = 1, PERMISSIONS = 0xe, FLAG_BITS = 10, PAGE_BITS = 12 };
    unsigned entry_bytes = arch.register_bytes, index_bits = entry_bytes == 4 ? 10 : 9;
    uint64_t frame_mask = BIT(entry_bytes == 4 ? 22 : 44) - 1, frame = satp & frame_mask;
    struct riscv_leaf leaf = {.is_readable = true};
    for (int level = levels_of(satp); level-- > 0;) {
        unsigned shift = PAGE_BITS + level * index_bits;
        uint64_t index = address >> shift & (BIT(index_bits) - 1);
        leaf.host = memory_at((frame << PAGE_BITS) + index * entry_bytes);
        if (!leaf.host)
            return (struct riscv_leaf){0};
        memcpy(&leaf.entry, leaf.host, entry_bytes);
        frame = leaf.entry >> FLAG_BITS & frame_mask;
        if (!(leaf.entry & VALID))
            break;
        if (leaf.entry & PERMISSIONS) {
            /* The highest bit joins 16 pages into one, which is the only size that is defined. */
            uint64_t within = BIT(leaf.entry >> 63 ? PAGE_BITS + 4 : shift) - 1;
            leaf.is_valid = true;
            leaf.physical = (frame << PAGE_BITS & ~within) | (address & within);
            break;
        }
    }
    return leaf;
}

/* Offsets in QEMU's structure for the processor, or 0. */
static size_t privilege_at, satp_at, hgatp_at;

static uint64_t field_of(const char *cpu, size_t offset, size_t bytes)
{
    uint64_t value = 0;
    memcpy(&value, cpu + offset, bytes);
    return value;
}

static uint8_t *host_of(uint64_t physical)
{
    return find_physical(physical, 1).host;
}

/* QEMU's own walk obeys the page's rights, and in older versions sets its accessed bit. */
static uint64_t translate(void *cpu, uint64_t page, void *attributes)
{
    enum { MACHINE_MODE = 3 };
    if (!privilege_at || !satp_at || !hgatp_at ||
        levels_of(field_of(cpu, hgatp_at, arch.register_bytes)))
        return translate_as_qemu(cpu, page, attributes);
    uint64_t satp = field_of(cpu, satp_at, arch.register_bytes);
    if (field_of(cpu, privilege_at, 1) == MACHINE_MODE || !levels_of(satp))
        return page;
    struct riscv_leaf leaf = riscv_walk(satp, page, host_of);
    if (!leaf.is_readable)
        return translate_as_qemu(cpu, page, attributes);
    return leaf.is_valid ? leaf.physical : NOT_MAPPED;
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
        .smallest_page = 4096,
        .page_translator = riscv_cpu_get_phys_page_debug,
        .debug_translator = riscv_cpu_translate_for_debug,
        .translate = translate,
        .zeros = ZEROS_FAULT,
    };
    find_general_registers("env.gpr", arch.pc);
    size_t pc_at = find_register("env.pc", 0, arch.read_register, arch.pc);
    arch.register_at[arch.pc] = pc_at;
    /* Earlier QEMUs neither share translations nor keep the program counter up to date. */
    if (QEMU_VERSION >= 801)
        *(arch.register_bytes == 8 ? &arch.wide_pc_at : &arch.narrow_pc_at) = pc_at;
    privilege_at = field_offset("env.priv");
    satp_at = field_offset("env.satp");
    hgatp_at = field_offset("env.hgatp");
    return true;
}
