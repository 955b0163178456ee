#include "event.h"
#include "event_peer_server.h"

long peer_split_impl(void)
{
    return evt_split(0, 0);
}

int peer_free_impl(long event)
{
    return evt_free(event);
}
