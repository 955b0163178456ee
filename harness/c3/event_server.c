/* The plain dispatch, and T0: the threads that were blocked here must make their calls again. */
#include "event_server_base.c"

void sg_rebooted(void)
{
    sg_wake_blocked();
}
