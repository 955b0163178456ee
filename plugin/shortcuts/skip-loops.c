/*
 * Skips the rounds of a loop that changes nothing.
 *
 * If the whole machine returns to a state without having read the clock, it will do so again and
 * again until a timer fires. So whole rounds are added to the step and the clock, up to that timer
 * or the budget, and the run goes on from there. It ends exactly as it would have, only sooner.
 */
#include "checkpoint/checkpoint.h"

/* A proof costs about as much as running this many instructions. */
#define WORTH_SKIPPING 40000
/* A search gives up after this many steps, or this many visits to the block that it began at. */
#define SEARCH_STEPS 20000
#define SEARCH_VISITS 8

static uint64_t wait, visits_left;
static struct {
    uint64_t pc, step;
    int64_t instructions;
    uint8_t *processors;
    struct checkpoint *machine; /* saved only once the processors have been seen to repeat */
} start;
static uint64_t step_at_pause;
static int64_t instructions_at_pause;

static void begin_search(const struct block *);

static void forget_machine(void)
{
    free_checkpoint(start.machine);
    start.machine = NULL;
}

static void search_later(void)
{
    forget_machine();
    inspect_from(shared.steps + wait, begin_search);
    wait *= 2;
}

static void start_round(void)
{
    start.step = step_at_pause = shared.steps;
    start.instructions = instructions_at_pause = *instruction_clock;
    start.processors = save_objects(PROCESSORS, start.processors);
    visits_left = SEARCH_VISITS;
}

/* An instruction that faults is a step, but takes no time. */
static void skip_rounds(void)
{
    uint64_t round_steps = shared.steps - start.step,
             round_time = *instruction_clock - start.instructions;
    uint64_t rounds = steps_before_stop() / round_steps;
    if (round_time && instructions_before_timer() / round_time < rounds)
        rounds = instructions_before_timer() / round_time;
    skip_ahead(rounds * round_steps, rounds * round_time);
    wait = 1000;
}

static void on_visit(void)
{
    step_at_pause = shared.steps;
    instructions_at_pause = *instruction_clock;
    if (!same_objects(PROCESSORS, start.processors)) {
        if (!--visits_left)
            search_later();
    } else if (!start.machine) {
        start_round();
        if (!(start.machine = save_checkpoint()))
            search_later();
    } else {
        if (same_but_for_time(start.machine))
            skip_rounds();
        search_later();
    }
}

static void follow_search(const struct block *block)
{
    if (*instruction_clock != instructions_at_pause || shared.steps - start.step > SEARCH_STEPS)
        search_later();
    else if (block->instruction->pc == start.pc && shared.steps != step_at_pause)
        pause_guest(on_visit);
}

static void on_first_visit(void)
{
    start_round();
    if (instructions_before_timer() < WORTH_SKIPPING)
        search_later();
    else
        inspect_from(shared.steps, follow_search);
}

static void begin_search(const struct block *block)
{
    inspect_from(NEVER, NULL);
    start.pc = block->instruction->pc;
    if (steps_before_stop() >= WORTH_SKIPPING)
        pause_guest(on_first_visit);
}

static void resumed(void)
{
    wait = 1000;
    if (shared.skip_loops_from)
        inspect_from(shared.skip_loops_from > shared.steps + wait ? shared.skip_loops_from
                                                                  : shared.steps + wait,
                     begin_search);
}

MODULE(skip_loops, .resumed = resumed, .stopped = forget_machine);
