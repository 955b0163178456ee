/* Counts the hits of markers, and lists for the runner those that are due. */
#include "events/events.h"

/* The markers that are in `shared.events`. */
static uint64_t listed;

#define EACH_BIT(bit, bits)                                                                        \
    for (uint64_t rest = (bits), bit; rest && (bit = __builtin_ctzll(rest), 1); rest &= rest - 1)

uint64_t due_markers(uint64_t markers)
{
    uint64_t due = markers & shared.armed;
    EACH_BIT(marker, due)
    {
        if (shared.hits_passed[marker] < shared.hits_to_pass[marker])
            due &= ~MARKER(marker);
    }
    return due;
}

void count_hits(uint64_t markers)
{
    EACH_BIT(marker, markers & shared.armed & ~due_markers(markers))
    {
        shared.hits_passed[marker]++;
    }
}

static void list(uint64_t markers, struct event event)
{
    EACH_BIT(marker, markers & ~listed)
    {
        event.marker = marker;
        event.step = shared.steps;
        shared.events[shared.event_count++] = event;
    }
    listed |= markers;
}

bool note_events(uint64_t markers, struct event event)
{
    uint64_t due = due_markers(markers);
    count_hits(markers);
    list(due, event);
    return due;
}

void end_run(unsigned marker, uint64_t pc, uint64_t number)
{
    list(MARKER(marker), (struct event){.pc = pc, .number = number});
    stop_guest(STOP_EVENT);
}

static void resumed(void)
{
    shared.event_count = listed = 0;
}

MODULE(events, .resumed = resumed);
