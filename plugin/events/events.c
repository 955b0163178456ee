#include "events/events.h"

#include "core/module.h"

FIELD uint64_t armed;

/* The hits of each marker that are let pass. Counting stops there, so that states can be equal. */
static TABLE uint64_t hits_to_pass[MAX_MARKERS];
static STATE uint64_t hits_passed[MAX_MARKERS];

/* Since the guest was last resumed, in order. Each marker is there at most once. */
static FIELD uint64_t sign_count;
static TABLE struct {
    uint64_t marker, step;
    struct evidence evidence;
} signs[64];
static uint64_t listed;

#define EACH_BIT(bit, bits)                                                                        \
    for (uint64_t rest = (bits), bit; rest && (bit = __builtin_ctzll(rest), 1); rest &= rest - 1)

uint64_t due_markers(uint64_t markers)
{
    uint64_t due = markers & armed;
    EACH_BIT(marker, due)
    {
        if (hits_passed[marker] < hits_to_pass[marker])
            due &= ~MARKER(marker);
    }
    return due;
}

void count_hits(uint64_t markers)
{
    EACH_BIT(marker, markers & armed & ~due_markers(markers))
    {
        hits_passed[marker]++;
    }
}

static void list(uint64_t markers, struct evidence evidence)
{
    EACH_BIT(marker, markers & ~listed)
    {
        signs[sign_count++] = (typeof(*signs)){marker, steps, evidence};
    }
    listed |= markers;
}

bool note_events(uint64_t markers, struct evidence evidence)
{
    uint64_t due = due_markers(markers);
    count_hits(markers);
    list(due, evidence);
    return due;
}

void end_run(unsigned sign, uint64_t pc, uint64_t number)
{
    list(MARKER(sign), (struct evidence){.pc = pc, .number = number});
    stop_guest(STOP_BOARD);
}

static void resumed(void)
{
    sign_count = listed = 0;
}

MODULE(events, .resumed = resumed);
