#include "measure.h"

#define ROUNDS 8

static uint32_t random, overhead;
static bool printing, crashing;

uint32_t pick(uint32_t count)
{
    random = random * 1664525 + 1013904223;
    return (random >> 16) % count;
}

static void print_line(const char *kind, const char *label, uint32_t instructions)
{
    if (!printing)
        return;
    sg_print(kind);
    sg_print(label);
    sg_print(" ");
    sg_print_number((int32_t)(instructions - overhead));
    sg_print("\n");
}

void print_call(const char *function, uint32_t instructions)
{
    print_line("call ", function, instructions);
}

void print_first_use(const char *descriptors, uint32_t instructions)
{
    print_line(crashing ? "rebuilt " : "steady ", descriptors, instructions);
}

void maybe_crash(uint32_t service)
{
    uint32_t before = sg_instructions();

    if (crashing) {
        sg_crash(service, 0);
        print_line("reboot ", "0", sg_instructions() - before);
    }
}

/* Round 0 is not printed: it pays once for shared buffers and for tables' first use. */
static void run_rounds(void (*exercise)(void))
{
    for (uint32_t round = 0; round <= ROUNDS; round++) {
        printing = round > 0;
        random = round * 0x9e3779b1u;
        exercise();
    }
}

void measure(void)
{
    uint32_t before = sg_instructions();

    overhead = sg_instructions() - before;
    run_rounds(exercise_calls);
    if (sg_can_recover()) {
        run_rounds(exercise_recovery);
        crashing = true;
        run_rounds(exercise_recovery);
    }
    sg_pass();
}
