/*
 * Variables that the runner can read and write while the guest is stopped.
 *
 * Put one of these words before a variable, and the runner finds it by name in the plugin's symbol
 * table: `FIELD uint64_t stop_at` is `stepper.get('stopAt')`. Each starts as zero, whatever its
 * initialiser says, and its name must be unique in the plugin, even if it is static.
 *
 * The constants STOP_*, MODE_* and MAX_* come from src/qemu/plugin-constants.ts.
 */
#ifndef SHARED_H
#define SHARED_H

#include <stdint.h>

/* A small setting or result. All of them are exchanged with the runner at every stop. */
#define FIELD __attribute__((used, section(".shared.fields")))

/*
 * A field that is part of the guest's state, such as an open handle or a hit count. Every engine
 * saves and restores it with the machine, and a run ends early only if it equals the golden run's.
 * It may move to another QEMU, so it holds no pointer or descriptor. Keep it small.
 */
#define STATE __attribute__((used, section(".shared.state")))

/* A large setting or result, which the runner reads or writes only when it needs to. */
#define TABLE __attribute__((used, section(".shared.tables")))

#pragma GCC visibility push(hidden)
extern char shared_start[], state_start[], state_end[], shared_end[];
#pragma GCC visibility pop

/* What `stepper.setTable` writes. */
struct ranges {
    uint64_t count;
    struct {
        uint64_t first, last;
    } entry[MAX_ENTRIES];
};

/* A bit for each range that holds the address. */
static inline uint64_t ranges_at(const struct ranges *ranges, uint64_t address)
{
    uint64_t found = 0;
    for (uint64_t i = 0; i < ranges->count; i++)
        if (address >= ranges->entry[i].first && address <= ranges->entry[i].last)
            found |= 1ull << i;
    return found;
}

#endif
