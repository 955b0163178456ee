/* What generated client stubs use to judge a server's answers, and its silence. */
#ifndef SG_TRACK_DOUBT_H
#define SG_TRACK_DOUBT_H

#include "marshal.h"

/*
 * An attempt at a call that is not over gives a faulted reply, whose value says why. The kernel's
 * are 0 and 1, a negative one is a refusal that has yet to be judged, and the stub's are these.
 */
#define SG_NOT_CALLED 2 /* a descriptor needs rebuilding first */
#define SG_REJECTED 3   /* an impossible answer: the server is rebooted, as if it had crashed */

SG_INLINE struct sg_reply sg_not_called(void)
{
    return (struct sg_reply){.value = SG_NOT_CALLED, .faulted = true};
}

SG_INLINE struct sg_reply sg_reject(void)
{
    return (struct sg_reply){.value = SG_REJECTED, .faulted = true};
}

SG_INLINE struct sg_reply sg_doubt(int32_t error)
{
    return (struct sg_reply){.value = error, .faulted = true};
}

/* An error goes to the caller, unless it is no error code, or denies a descriptor that is live. */
SG_INLINE struct sg_reply sg_refusal(struct sg_reply reply, bool is_live)
{
    if (reply.value < -SG_ELAST || (is_live && reply.value == -SG_EBADF))
        return sg_reject();
    return reply;
}

/* A call that fails changes nothing, so a sound server refuses it in the same way a second time. */
SG_INLINE struct sg_reply sg_confirm(int32_t error, struct sg_reply again)
{
    return again.faulted || again.value == error ? again : sg_reject();
}

/* Whether a step of a walk worked. The reboot after a refusal also wipes what was half built. */
SG_INLINE bool sg_replayed(uint32_t server, struct sg_reply reply, bool refused)
{
    if (!reply.faulted && refused)
        sg_accuse(server);
    return !reply.faulted && !refused;
}

/* Whether any other thread is inside the server. */
bool sg_has_waiters(uint32_t server);

/* The number of the function in which one of this component's calls is blocked, or -1. */
int32_t sg_blocked_in(uint32_t server, uint32_t thread);

/*
 * For a watch hook that has found a call asleep with no reason to be. Reboots the server, unless an
 * interrupt that may end the wait is still to be served. Gives the tick at which to look again.
 */
int32_t sg_end_wait(uint32_t server);

#endif
