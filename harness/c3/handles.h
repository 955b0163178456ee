/*
 * Handles from 1 to C3_CAPACITY, which stand for the ids that the server gives out afresh after
 * each reboot. Records are split over narrow arrays, which a handle indexes with no multiplication.
 */
#ifndef C3_HANDLES_H
#define C3_HANDLES_H

#include "call.h"

#define C3_SLOTS (C3_CAPACITY + 1)

struct handles {
    long free, touched;
    struct {
        uint32_t generation; /* in which `id` is valid; 0 while the handle is free */
        long id;             /* of a free handle: the next free one */
    } at[C3_SLOTS];
};

C3_INLINE bool handle_in_range(long handle)
{
    return (uint32_t)handle <= C3_CAPACITY;
}

C3_INLINE bool handle_is_open(const struct handles *handles, long handle)
{
    return handle_in_range(handle) && handles->at[handle].generation;
}

C3_INLINE bool handle_is_current(const struct handles *handles, long handle, uint32_t generation)
{
    return sg_likely(handle_in_range(handle)) && handles->at[handle].generation == generation;
}

/* Sees to it that `free` names a handle. */
static inline int32_t handle_reserve(struct handles *handles)
{
    if (!handles->free && handles->touched < C3_CAPACITY)
        handles->free = ++handles->touched;
    return handles->free ? 0 : -SG_ENOSPC;
}

C3_INLINE void handle_bind(struct handles *handles, long handle, long id, uint32_t generation)
{
    handles->at[handle].id = id;
    handles->at[handle].generation = generation;
}

C3_INLINE long handle_open(struct handles *handles, long id, uint32_t generation)
{
    long handle = handles->free;

    handles->free = handles->at[handle].id;
    handle_bind(handles, handle, id, generation);
    return handle;
}

C3_INLINE void handle_close(struct handles *handles, long handle)
{
    handle_bind(handles, handle, handles->free, 0);
    handles->free = handle;
}

#endif
