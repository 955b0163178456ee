/* The holders of a count, and the walk between two states. */
#include "track_walk.h"

#define UNREACHED 0xffff
#define NO_FUNCTION 0xffff

static bool is_caller(const struct sg_holder *holder)
{
    return holder->who.thread == sg_thread() && holder->who.component == sg_self();
}

void sg_holders_add(struct sg_holders *holders)
{
    struct sg_holder *holder = holders->at, *end = holder + holders->used;

    while (holder < end && !(is_caller(holder) && holder->count < UINT16_MAX))
        holder++;
    if (holder < end) {
        holder->count++;
    } else if (holders->used < SG_COUNT(holders->at)) {
        *holder = (struct sg_holder){{(uint8_t)sg_thread(), (uint8_t)sg_self()}, 1};
        holders->used++;
    }
}

void sg_holders_remove(struct sg_holders *holders)
{
    struct sg_holder *holder = holders->at, *end = holder + holders->used;

    while (holder < end && !is_caller(holder))
        holder++;
    if (holder == end)
        holder = holders->at;
    if (holders->used == 0 || --holder->count > 0)
        return;
    for (holders->used--; holder + 1 < end; holder++)
        *holder = holder[1];
}

struct sg_who sg_holder_of(const struct sg_holders *holders, uint32_t unit)
{
    for (uint32_t at = 0; at < holders->used; unit -= holders->at[at++].count) {
        if (unit < holders->at[at].count)
            return holders->at[at].who;
    }
    return (struct sg_who){.thread = SG_NOBODY};
}

int32_t sg_next_stop(const struct sg_moment *moments, const bool *due, uint32_t count)
{
    const struct sg_moment *earliest = NULL;

    for (uint32_t at = 0; at < count; at++) {
        if (due[at] && (!earliest || moments[at].order < earliest->order))
            earliest = &moments[at];
    }
    return earliest ? earliest->state : -1;
}

static uint16_t target_of(const struct sg_edge *edge, uint32_t origin)
{
    return edge->to == SG_ORIGIN ? (uint16_t)origin : edge->to;
}

/* Breadth first. It leaves in `scratch` the step by which each state was first reached. */
static void search(const struct sg_machine *machine, uint32_t origin, uint32_t from, uint32_t to)
{
    struct sg_edge *into = machine->scratch;
    uint32_t queued = 0;

    for (uint32_t state = 0; state < machine->state_count; state++)
        into[state].from = UNREACHED;
    into[from].from = machine->queue[queued++] = (uint16_t)from;
    for (uint32_t at = 0; at < queued && into[to].from == UNREACHED; at++) {
        uint16_t state = machine->queue[at];

        for (uint32_t index = 0; index < machine->edge_count; index++) {
            const struct sg_edge *edge = &machine->edges[index];
            uint16_t next = target_of(edge, origin);

            if ((edge->from == state || edge->from == SG_ANY_STATE) &&
                into[next].from == UNREACHED) {
                into[next] = (struct sg_edge){state, next, edge->function};
                machine->queue[queued++] = next;
            }
        }
    }
}

static struct sg_edge direct_step(const struct sg_machine *machine, uint32_t origin, uint32_t from,
                                  uint32_t to)
{
    for (uint32_t index = 0; index < machine->edge_count; index++) {
        if (target_of(&machine->edges[index], origin) == to)
            return (struct sg_edge){(uint16_t)from, (uint16_t)to, machine->edges[index].function};
    }
    return (struct sg_edge){(uint16_t)from, (uint16_t)to, NO_FUNCTION};
}

void sg_find_walk(const struct sg_machine *machine, uint32_t origin, uint32_t from, uint32_t to)
{
    struct sg_edge *steps = machine->scratch, step;

    if (from == to)
        return;
    search(machine, origin, from, to);
    step = steps[to].from == UNREACHED ? direct_step(machine, origin, from, to) : steps[to];

    /* Going back along the walk, each state's step into it gives way to the step out of it. */
    while (step.from != from) {
        struct sg_edge before = steps[step.from];

        steps[step.from] = step;
        step = before;
    }
    steps[from] = step;
}
