#include "event.h"
#include "event_peer.h"
#include "measure.h"

#define MAX_PENDING 3

static long events[DESCRIPTORS];

/* Half the events are in a group, and are waited for through it. */
void exercise_calls(void)
{
    long group = evt_split(0, true);

    for (int i = 0; i < DESCRIPTORS; i++) {
        long parent = i % 2 ? group : 0;

        events[i] = CALL(evt_split, parent, false);
    }
    for (int i = 0; i < DESCRIPTORS; i++) {
        long awaited = i % 2 ? group : events[i];

        CALL(evt_trigger, events[i]);
        sg_check_equal(CALL(evt_wait, awaited), events[i]);
        CALL(evt_free, events[i]);
    }
    sg_check_equal(evt_free(group), 0);
}

/* Half the events are in a group; the rest are another component's, so they need an upcall. */
void exercise_recovery(void)
{
    long group = evt_split(0, true);

    for (int i = 0; i < DESCRIPTORS; i++) {
        events[i] = i % 2 ? peer_split() : evt_split(group, false);
        for (uint32_t pending = pick(MAX_PENDING + 1); pending; pending--)
            sg_check_equal(evt_trigger(events[i]), 0);
    }
    maybe_crash(SG_COMPONENT(event));
    FIRST_USE(2, evt_trigger(events[0]));
    for (int i = 1; i < DESCRIPTORS; i++)
        FIRST_USE(1, evt_trigger(events[i]));
    for (int i = 0; i < DESCRIPTORS; i++)
        sg_check_equal(i % 2 ? peer_free(events[i]) : evt_free(events[i]), 0);
    sg_check_equal(evt_free(group), 0);
}
