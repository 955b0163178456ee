/* Stops the guest before the instructions that the runner has marked. */
#include "core/module.h"
#include "events/events.h"

/* The latest step whose hits were counted. QEMU may begin an instruction more than once. */
static uint64_t counted_step = -1;

static uint64_t markers_at(uint64_t pc)
{
    uint64_t found = 0;
    for (unsigned i = 0; shared.marked[i].markers; i++)
        found |= shared.marked[i].address == pc ? shared.marked[i].markers : 0;
    return found;
}

uint64_t bytes_before_marker(uint64_t address)
{
    uint64_t nearest = -1;
    for (unsigned i = 0; shared.marked[i].markers; i++)
        if (shared.marked[i].address - address < nearest)
            nearest = shared.marked[i].address - address;
    return nearest;
}

static unsigned translate(const struct instruction *instruction)
{
    return markers_at(instruction->pc) ? WATCH_INSTRUCTION : 0;
}

static uint64_t check(const struct instruction *instruction)
{
    uint64_t here = markers_at(instruction->pc);
    shared.hits |= due_markers(here) | (here & shared.armed & shared.ambiguous_markers);
    return shared.hits ? STOP_MARKER : 0;
}

/* Counts the hits here and not in `check`, since a checkpoint can fall between `check` and the
 * instruction. */
static void execute(struct instruction *instruction)
{
    if (shared.steps != counted_step)
        count_hits(markers_at(instruction->pc) & ~shared.mistaken_markers);
    counted_step = shared.steps;
    shared.mistaken_markers = 0;
}

static void forget_step(void)
{
    counted_step = -1;
}

MODULE(markers, .translate = translate, .check = check, .execute = execute, .resumed = forget_step,
       .restored = forget_step);
