/* What a stub asks about a server's other callers: their descriptors, and their blocked calls. */
#include "stub.h"

bool sg_recover_other_clients(uint32_t server)
{
    uint32_t others = sg_info.clients[server] & sg_info.hooked & ~(1u << sg_self());

    /* A server that has never been rebooted has lost nothing. */
    for (; others && sg_info.generation[server] > 1; others &= others - 1) {
        struct sg_reply reply = sg_upcall((uint32_t)__builtin_ctz(others), server, 0);

        /* A client that has no hook for this server creates no descriptors in it. */
        if (reply.faulted || (reply.value != 0 && reply.value != -SG_ENOENT))
            return false;
    }
    return true;
}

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
