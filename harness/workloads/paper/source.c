/* Less urgent than the waiter, so it runs only while the waiter is blocked. */
#include "event.h"
#include "source_server.h"
#include "workload.h"

static volatile long next;
static volatile int sent;

int source_aim_impl(long event)
{
    next = event;
    return sent;
}

/* Ends when a trigger fails to wake the waiter, which leaves the system deadlocked. */
void trigger(void)
{
    while (next) {
        long event = next;

        next = 0;
        sent++;
        sg_check_equal(evt_trigger(event), 0);
    }
}
