/*
 * On RISC-V and AArch64, QEMU sets the accessed and dirty bits of page tables without logging the
 * write. For RISC-V each walk is made here first, to find the entry that it may change. Where that
 * is not done, checkpoints compare all of RAM, which is slow but misses nothing.
 */
#include <string.h>

#include "arch/cpu.h"
#include "checkpoint/checkpoint.h"
#include "qemu/patch.h"

enum { ACCESSED_AND_DIRTY = 0xc0 };

/* `msr` to TCR_ELx or VTCR_EL2, and the bit that turns the updates on: the second outside EL1. */
#define MSR_MASK 0xfff8fee0
#define MSR_TO_CONTROL 0xd5182040
#define UPDATES_BIT 39
#define HIGHER_UPDATES_BIT 21

static bool were_unwatched;

static size_t satp_at, vsatp_at, hgatp_at;

static void give_up_watching(void)
{
    shared.tables_are_unwatched = were_unwatched = true;
}

bool has_unlogged_writes(void)
{
    return were_unwatched |= shared.tables_are_unwatched;
}

static uint64_t field_of(const uint8_t *cpu, size_t offset)
{
    uint64_t value = 0;
    memcpy(&value, cpu + offset, arch.register_bytes);
    return value;
}

/* The walk ignores privileges and permissions, so it may find more entries than QEMU changes. */
static void walk_from(uint64_t satp, uint64_t address)
{
    struct riscv_leaf leaf = riscv_walk(satp, address, ram_at);
    if (leaf.is_valid && ~leaf.entry & ACCESSED_AND_DIRTY)
        note_unlogged_write(leaf.host);
}

static void before_walk(void *cpu, uint64_t address)
{
    uint64_t second_stage = field_of(cpu, hgatp_at);
    if (second_stage >> 60 || second_stage >> 31 & 1)
        give_up_watching();
    /* Only the warm engine needs the walk, and only it has found the clock. */
    if (!instruction_clock)
        return;
    walk_from(field_of(cpu, satp_at), address);
    walk_from(field_of(cpu, vsatp_at), address);
}

static bool fill_tlb(void *cpu, uint64_t address, int size, int access, int mmu_index, bool probe,
                     uintptr_t return_address)
{
    before_walk(cpu, address);
    return riscv_cpu_tlb_fill(cpu, address, size, access, mmu_index, probe, return_address);
}

static void machine_ready(void)
{
    if (!riscv_cpu_gdb_read_register)
        return;
    satp_at = field_offset("env.satp");
    vsatp_at = field_offset("env.vsatp");
    hgatp_at = field_offset("env.hgatp");
    were_unwatched =
        !satp_at || !vsatp_at || !hgatp_at || !replace_function(riscv_cpu_tlb_fill, fill_tlb);
}

static uint32_t word_of(const struct instruction *instruction)
{
    uint32_t word;
    memcpy(&word, instruction->bytes, sizeof word);
    return word;
}

static unsigned translate(const struct instruction *instruction)
{
    return aarch64_cpu_gdb_read_register && (word_of(instruction) & MSR_MASK) == MSR_TO_CONTROL
               ? WATCH_INSTRUCTION
               : 0;
}

static void execute(struct instruction *instruction)
{
    unsigned source = word_of(instruction) & 31, level = word_of(instruction) >> 16 & 7;
    uint64_t value = source == 31 ? 0 : read_register(processor, source);
    if (value >> UPDATES_BIT & 1 || (level && value >> HIGHER_UPDATES_BIT & 1))
        give_up_watching();
}

MODULE(page_tables, .machine_ready = machine_ready, .translate = translate, .execute = execute);
