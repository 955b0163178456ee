/*
 * The same code can be at several addresses: many boards mirror their flash, and a page may be
 * mapped twice. Most QEMUs then run one translation at all of them, while what the modules watch
 * depends on the address. So each block notes where the program counter is kept and what it then
 * held, and execution.c has a block translated afresh if it is entered with another value.
 */
#include "core/execution.h"

void note_place(struct block *block)
{
    uint64_t wide;
    memcpy(&wide, (char *)processor + arch.wide_pc_at, sizeof wide);
    bool is_wide = arch.wide_pc_at && (!arch.narrow_pc_at || wide == block->instruction->pc);
    block->place.offset = is_wide ? arch.wide_pc_at : arch.narrow_pc_at;
    block->place.mask = is_wide ? UINT64_MAX : arch.narrow_pc_at ? UINT32_MAX : 0;
    block->place.value = current_place(block);
}
