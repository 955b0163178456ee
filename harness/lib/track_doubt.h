/* What generated client stubs use to judge a server's answers. */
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

SG_INLINE struct sg_reply sg_doubt(sg_value error)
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
#ifdef SG_OTHERS_INTERVENE
#define sg_confirm(error, again) (false ? (again) : sg_answer(error))
#else
SG_INLINE struct sg_reply sg_confirm(sg_value error, struct sg_reply again)
{
    return again.faulted || again.value == error ? again : sg_reject();
}
#endif

/* Whether a step of a walk worked. The reboot after a refusal also wipes what was half built. */
SG_INLINE bool sg_replayed(sg_server server, struct sg_reply reply, bool refused)
{
    if (!reply.faulted && refused)
        sg_accuse(server);
    return !reply.faulted && !refused;
}

#endif
