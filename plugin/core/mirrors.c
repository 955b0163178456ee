/*
 * The same code can be at several addresses: many boards mirror their flash, and a page may be
 * mapped twice. Most QEMUs then run one translation at all of them, while what the modules watch
 * depends on the address. So each block notes where the program counter is kept and what it then
 * held, and the stepper has a block translated afresh if it is entered with another value.
 */
#include <string.h>

#include "arch/cpu.h"
#include "core/execution.h"
#include "qemu/patch.h"

/* Offsets in a processor's structure. A 64-bit Arm has both kinds, and uses one at a time. */
static size_t narrow_at, wide_at;

static void machine_ready(void)
{
    bool is_wide = is_riscv() ? register_bytes(processor) == 8 : pc_register(processor) > 15;
    size_t at = field_offset(is_x86 ? "env.eip" : "env.pc");
    /* These neither share translations nor keep the program counter up to date. */
    if (is_riscv() && QEMU_VERSION < 801)
        return;
    wide_at = is_wide ? at : 0;
    narrow_at = is_arm() ? field_offset("env.regs") + 15 * sizeof(uint32_t) : is_wide ? 0 : at;
}

void note_place(struct block *block)
{
    uint64_t wide;
    memcpy(&wide, (char *)processor + wide_at, sizeof wide);
    bool is_wide = wide_at && (!narrow_at || wide == block->instruction->pc);
    block->place.offset = is_wide ? wide_at : narrow_at;
    block->place.mask = is_wide ? UINT64_MAX : narrow_at ? UINT32_MAX : 0;
    block->place.value = current_place(block);
}

MODULE(mirrors, .machine_ready = machine_ready);
