/* A lock is rebuilt by allocating it, and taking it for its holder. */
#include "lock_calls.h"

#ifndef LOCK_CAPACITY
#define LOCK_CAPACITY 64
#endif
#define C3_CAPACITY LOCK_CAPACITY
#define C3_SERVER SG_SERVER(lock)
#define C3_GENERATION SG_GENERATION(lock)

struct call {
    long lock;
    uint32_t began; /* the generation in which a blocking call was first made */
};

#include "handles.h"

static struct handles locks;
static uint32_t holder[C3_SLOTS], born[C3_SLOTS];

static int32_t reserve(struct call call)
{
    (void)call;
    return handle_reserve(&locks);
}

static int32_t rebuild(struct call call)
{
    struct sg_reply made, taken;

    if (!handle_is_open(&locks, call.lock))
        return -SG_EBADF;
    if (locks.at[call.lock].generation == C3_GENERATION)
        return 0;
    made = lock_alloc_invoke(SG_REPLAY_FOR(sg_thread()));
    if (!c3_gave_id(made))
        return c3_replay_failed(made);
    if (holder[call.lock] != SG_NO_THREAD) {
        taken = lock_take_invoke(SG_REPLAY_FOR(holder[call.lock]), made.value);
        if (!c3_gave(taken, 0))
            return c3_replay_failed(taken);
    }
    handle_bind(&locks, call.lock, made.value, C3_GENERATION);
    return 0;
}

/* A reboot forgets the waiters, so the lock may have been freed under one and its handle reused. */
static int32_t rebuild_awaited(struct call call)
{
    return handle_in_range(call.lock) && born[call.lock] <= call.began ? rebuild(call) : -SG_EBADF;
}

C3_INLINE bool try_alloc(struct call call, uint32_t how, struct sg_reply *reply)
{
    uint32_t generation;

    (void)call;
    *reply = lock_alloc_invoke(how);
    if (sg_unlikely(!c3_gave_id(*reply)))
        return c3_gave(*reply, -SG_ENOMEM);
    generation = C3_GENERATION;
    reply->value = handle_open(&locks, reply->value, generation);
    born[reply->value] = generation;
    return true;
}

C3_INLINE bool try_take(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = lock_take_invoke(how, locks.at[call.lock].id);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return c3_gave(*reply, -SG_EBUSY) && holder[call.lock] == sg_thread();
    if (sg_unlikely(holder[call.lock] != SG_NO_THREAD))
        return false;
    holder[call.lock] = sg_thread();
    return true;
}

C3_INLINE bool try_release(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = lock_release_invoke(how, locks.at[call.lock].id);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return c3_gave(*reply, -SG_EPERM) && holder[call.lock] != sg_thread();
    if (sg_unlikely(holder[call.lock] != sg_thread()))
        return false;
    holder[call.lock] = SG_NO_THREAD;
    return true;
}

C3_INLINE bool try_free(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = lock_free_invoke(how, locks.at[call.lock].id);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return c3_gave(*reply, -SG_EBUSY);
    if (sg_unlikely(holder[call.lock] != SG_NO_THREAD))
        return false;
    handle_close(&locks, call.lock);
    return true;
}

long lock_alloc(void)
{
    sg_hold();
    return c3_call(locks.free, reserve, try_alloc, (struct call){0});
}

int lock_take(long lock)
{
    uint32_t generation;

    sg_hold();
    generation = C3_GENERATION;
    return c3_call(handle_is_current(&locks, lock, generation), rebuild_awaited, try_take,
                   (struct call){lock, generation});
}

int lock_release(long lock)
{
    sg_hold();
    return c3_call(handle_is_current(&locks, lock, C3_GENERATION), rebuild, try_release,
                   (struct call){.lock = lock});
}

int lock_free(long lock)
{
    sg_hold();
    return c3_call(handle_is_current(&locks, lock, C3_GENERATION), rebuild, try_free,
                   (struct call){.lock = lock});
}
