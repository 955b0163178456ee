/*
 * A guest whose exception vector cannot be fetched takes exceptions for ever. It executes nothing,
 * so no budget of instructions ends it, and its clock stands still.
 */
#include "core/execution.h"
#include "events/exceptions.h"

/* Far more than any chain of nested exceptions has. */
#define ENTRIES_OF_PROOF 64
/* On x86 each entry may push a frame, and the loop then ends if the stack does. */
#define MOST_FRAMES 1000000

static uint64_t step_seen = NEVER, stack_seen, entries, frames;

void watch_for_trap_loop(void *cpu)
{
    if (shared.steps != step_seen) {
        step_seen = shared.steps;
        entries = frames = 0;
    }
    if (++entries < ENTRIES_OF_PROOF)
        return;
    uint64_t stack = read_register(cpu, arch.stack_pointer);
    bool pushes =
        arch.exceptions_use_up_stack && (entries == ENTRIES_OF_PROOF || stack != stack_seen);
    stack_seen = stack;
    if (!pushes || ++frames > MOST_FRAMES)
        stop_guest(STOP_TRAP_LOOP);
}

static void restored(void)
{
    step_seen = NEVER;
}

MODULE(trap_loop, .restored = restored);
