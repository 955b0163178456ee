/*
 * In each of two components a consumer waits on a group, whose members the producers of both
 * components trigger at random. Every trigger must be seen exactly once.
 */
#include "event.h"
#include "nap.h"
#include "worker.h"

#define GROUPS 2
#define PRODUCERS (WORKERS - GROUPS)
#define MEMBERS 3

/* Words in the referee, one for each member of each group. */
#define ID(group, member) ((group)*MEMBERS + (member))
#define UNSEEN(group, member) (GROUPS * MEMBERS + ID(group, member))

static long group_event, members[MEMBERS];

void component_init(void)
{
    group_event = evt_split(0, true);
    for (int member = 0; member < MEMBERS; member++) {
        members[member] = evt_split(group_event, false);
        referee_store(ID(GROUP, member), members[member]);
    }
}

static long create(int number)
{
    return evt_split(0, number % 2);
}

/* Each worker keeps an event with two triggers: one for before the last crash, one for after. */
static long trigger_twice(void)
{
    long event = evt_split(0, false);

    sg_check_equal(evt_trigger(event), 0);
    sg_check_equal(evt_trigger(event), 0);
    return event;
}

static void finish(const struct worker *worker, long kept)
{
    sg_check_equal(evt_wait(kept), kept);
    await_last_crash(worker);
    sg_check_equal(evt_wait(kept), kept);
    sg_check_equal(evt_free(kept), 0);
    if (finish_worker()) {
        check_capacity(worker, create, evt_free);
        pass(worker);
    }
}

/* An event of the producer's own, in no group, holds several triggers across a crash. */
static void use_private(struct worker *worker)
{
    long event = evt_split(0, false);
    uint32_t count = 1 + pick(worker, 3);

    for (uint32_t i = 0; i < count; i++)
        sg_check_equal(evt_trigger(event), 0);
    provoke(worker);
    while (count--)
        sg_check_equal(evt_wait(event), event);
    sg_check_equal(evt_free(event), 0);
}

void produce(void)
{
    struct worker worker = start_worker(SG_COMPONENT(event));
    long kept = trigger_twice();

    while (next_step(&worker)) {
        for (int group = 0; group < GROUPS; group++) {
            int member = (int)pick(&worker, MEMBERS);

            referee_add(UNSEEN(group, member), 1);
            sg_check_equal(evt_trigger(referee_add(ID(group, member), 0)), 0);
        }
        if (pick(&worker, 6) == 0)
            use_private(&worker);
        if (pick(&worker, 3) == 0)
            nap(1 + pick(&worker, 3));
    }
    finish(&worker, kept);
}

static void see(long event)
{
    int member = 0;

    while (member < MEMBERS && members[member] != event)
        member++;
    sg_check(member < MEMBERS);
    sg_check(referee_add(UNSEEN(GROUP, member), -1) >= 0);
}

void consume(void)
{
    struct worker worker = start_worker(SG_COMPONENT(event));
    long kept = trigger_twice(), last;

    while (next_step(&worker)) {
        for (int i = 0; i < PRODUCERS; i++)
            see(evt_wait(group_event));
        if (pick(&worker, 6) == 0)
            sg_check_equal(evt_free(group_event), -SG_EBUSY);
    }

    /* A trigger left over would come before this one. */
    last = evt_split(group_event, false);
    sg_check_equal(evt_trigger(last), 0);
    sg_check_equal(evt_wait(group_event), last);
    sg_check_equal(evt_free(last), 0);
    for (int member = 0; member < MEMBERS; member++)
        sg_check_equal(evt_free(members[member]), 0);
    sg_check_equal(evt_free(group_event), 0);
    finish(&worker, kept);
}
