/* Looking at the calls that are blocked in a server. */
#include "track_doubt.h"

bool sg_has_waiters(uint32_t server)
{
    for (uint32_t thread = 0; thread < sg_info.thread_count; thread++) {
        if (sg_call_inside(server, thread, 0))
            return true;
    }
    return false;
}

int32_t sg_blocked_in(uint32_t server, uint32_t thread)
{
    uint32_t word = sg_held[thread] ? sg_call_inside(server, thread, 0) : 0;

    return word && word != SG_ANOTHERS_CALL ? (int32_t)(word & 0xff) : -1;
}

int32_t sg_end_wait(uint32_t server)
{
    if (!sg_read_agreed(&sg_info.pending))
        (void)sg_syscall(SG_SYS_ACCUSE, server, SG_ACCUSE_OF_SILENCE);
    return (int32_t)sg_now() + 1;
}
