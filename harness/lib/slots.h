/* Which entries of a fixed table are taken. All zeros is empty, so a reboot needs no set-up. */
#ifndef SG_SLOTS_H
#define SG_SLOTS_H

#include "sg.h"

#define SG_SLOTS(name, count) uint32_t name[((count) + 31) / 32]

/* The lowest free slot, or -1. */
static inline int32_t sg_slot_take(uint32_t *slots, uint32_t count)
{
    for (uint32_t word = 0; word * 32 < count; word++) {
        uint32_t slot;

        if (slots[word] == UINT32_MAX)
            continue;
        slot = word * 32 + (uint32_t)__builtin_ctz(~slots[word]);
        if (slot >= count)
            break;
        slots[word] |= 1u << slot % 32;
        return (int32_t)slot;
    }
    return -1;
}

static inline void sg_slot_give(uint32_t *slots, uint32_t slot)
{
    slots[slot / 32] &= ~(1u << slot % 32);
}

#endif
