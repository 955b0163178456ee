/* Starts the components, and runs the idle thread. */
#include "stub.h"

void booter_main(void);

/* Has each client's stubs check their blocked calls. Gives the tick at which to ask again, or 0. */
static uint32_t watch_waits(void)
{
    uint32_t earliest = 0;

    for (uint32_t left = sg_info.hooked; left; left &= left - 1)
        earliest = sg_earlier(earliest, sg_syscall(SG_SYS_WATCH, __builtin_ctz(left), 0));
    return earliest;
}

void booter_main(void)
{
    /* A server is numbered before its clients, so each may make calls while it starts. */
    sg_hold();
    for (uint32_t component = SG_BOOTER + 1; component < sg_info.component_count; component++)
        (void)sg_syscall(SG_SYS_INIT, component, 0);
    sg_release();

    /*
     * The kernel sleeps at once if the alarm explains every wait. Otherwise the waits are watched
     * first, and it sleeps until the given tick at the latest, unless that is 0.
     */
    for (uint32_t watched_at = UINT32_MAX;;) {
        uint32_t now;

        if (sg_syscall(SG_SYS_IDLE, 0, false))
            continue;
        /* A busy device wakes this thread many times a tick, and one check in each is enough. */
        now = sg_now();
        (void)sg_syscall(SG_SYS_IDLE, now == watched_at ? now + 1 : watch_waits(), true);
        watched_at = now;
    }
}
