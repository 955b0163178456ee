/* Stops the guest before the instructions that the runner has marked. */
#include "core/module.h"
#include "events/events.h"

/* Pairs of an address and the markers there, up to one with no marker. */
static TABLE uint64_t marked[MAX_PLACES + 1][2];
static FIELD uint64_t hits;

/* Markers that stop the guest at every hit, as only the runner can tell if it is the right code. */
static FIELD uint64_t doubted_markers;
/* Set by the runner at such a stop: those for which it was not. */
static FIELD uint64_t mistaken_markers;

/* An instruction may be begun more than once in one step. */
static uint64_t counted_step = -1;

static uint64_t markers_at(uint64_t pc)
{
    uint64_t found = 0;
    for (unsigned i = 0; marked[i][1]; i++)
        found |= marked[i][0] == pc ? marked[i][1] : 0;
    return found;
}

uint64_t bytes_before_marker(uint64_t address)
{
    uint64_t nearest = -1;
    for (unsigned i = 0; marked[i][1]; i++)
        if (marked[i][0] - address < nearest)
            nearest = marked[i][0] - address;
    return nearest;
}

static unsigned translate(const struct instruction *instruction)
{
    return markers_at(instruction->pc) ? WATCH_INSTRUCTION : 0;
}

static uint64_t check(const struct instruction *instruction)
{
    uint64_t here = markers_at(instruction->pc);
    hits |= due_markers(here) | (here & armed & doubted_markers);
    return hits ? STOP_MARKER : 0;
}

/* Hits are counted here, since a checkpoint can fall between `check` and the instruction. */
static void execute(struct instruction *instruction)
{
    if (steps != counted_step)
        count_hits(markers_at(instruction->pc) & ~mistaken_markers);
    counted_step = steps;
    mistaken_markers = 0;
}

static void forget_step(void)
{
    counted_step = -1;
}

MODULE(markers, .translate = translate, .check = check, .execute = execute, .resumed = forget_step,
       .restored = forget_step);
