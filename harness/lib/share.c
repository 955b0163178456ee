#include "buffers.h"
#include "stub.h"

uint32_t sg_buffers_shared[SG_MAX_THREADS];

void sg_share_buffers(uint32_t server)
{
    sg_assert(buffers_connect(server) == 0);
    sg_buffers_shared[sg_thread()] |= 1u << server;
}
