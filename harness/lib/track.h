/* What generated client stubs use to track descriptors and to rebuild them. */
#ifndef SG_TRACK_H
#define SG_TRACK_H

#include "marshal.h"

#define SG_COLD static __attribute__((cold, noinline, unused))

/* Generations that no server ever has. */
#define SG_FREE 0
#define SG_CLOSED UINT32_MAX /* ended, but its children cannot be rebuilt without it */

/* The start of every record. */
struct sg_entry {
    uint32_t generation;       /* T1: the server's, when it last had this descriptor */
    int32_t id;                /* what the server calls it, in that generation */
    struct sg_entry *next;     /* in the free list, or in its bucket */
    uint32_t serial;           /* tells a call that blocked whether the record is still its own */
    uint8_t thread, component; /* its creator */
};

/* The start of a record that may have a parent. */
struct sg_node {
    struct sg_entry entry;
    uint32_t subtree;   /* D0: the generation in which all below it was last rebuilt too */
    uint32_t closed_in; /* of a closed record: the generation that has seen it made and closed */
    struct sg_node *parent, *child, *sibling;
    struct sg_node **link;  /* what points to it in its parent's list */
    struct sg_node *toward; /* the way back down, while its ancestors are rebuilt */
    int32_t outside_id;     /* the parent's id, if that is not a tracked descriptor */
};

/* All zeros is a pool with every record free, so a table needs no initialisation. */
struct sg_pool {
    struct sg_entry *free;
    uint32_t used;
};

SG_INLINE void *sg_pool_take(struct sg_pool *pool, void *records, uint32_t size, uint32_t capacity)
{
    struct sg_entry *entry = pool->free;

    if (sg_likely(entry)) {
        pool->free = entry->next;
        return entry;
    }
    return pool->used < capacity ? (uint8_t *)records + size * pool->used++ : NULL;
}

SG_INLINE void sg_pool_give(struct sg_pool *pool, struct sg_entry *entry)
{
    entry->next = pool->free;
    pool->free = entry;
}

/* A table of descriptors by id has a power of two of buckets, more than it has records. */
#define SG_BUCKET_BITS(capacity) (32 - __builtin_clz(capacity))
#define SG_BUCKETS(capacity) (1u << SG_BUCKET_BITS(capacity))
#define SG_BUCKET(id, capacity) ((uint32_t)(id)*0x9e3779b1u >> (32 - SG_BUCKET_BITS(capacity)))

SG_INLINE void *sg_bucket_find(struct sg_entry *entry, int32_t id)
{
    while (entry && sg_unlikely(entry->id != id))
        entry = entry->next;
    return entry;
}

SG_INLINE void sg_bucket_add(struct sg_entry **bucket, struct sg_entry *entry)
{
    entry->next = *bucket;
    *bucket = entry;
}

SG_INLINE void sg_bucket_remove(struct sg_entry **bucket, struct sg_entry *entry)
{
    while (sg_unlikely(*bucket != entry))
        bucket = &(*bucket)->next;
    *bucket = entry->next;
}

/* A free record has neither parent nor child, so a new one starts that way at no cost. */
SG_INLINE void sg_adopt(struct sg_node *parent, struct sg_node *node, int32_t outside_id)
{
    if (!parent) {
        node->outside_id = outside_id;
        return;
    }
    node->parent = parent;
    node->link = &parent->child;
    node->sibling = parent->child;
    if (node->sibling)
        node->sibling->link = &node->sibling;
    parent->child = node;
}

SG_INLINE void sg_detach(struct sg_node *node)
{
    if (!node->parent)
        return;
    *node->link = node->sibling;
    if (node->sibling)
        node->sibling->link = node->link;
    node->parent = NULL;
}

SG_INLINE int32_t sg_parent_id(const struct sg_node *node)
{
    return node->parent ? node->parent->entry.id : node->outside_id;
}

void sg_orphan_children(struct sg_node *node);

/* A function, so that a count too narrow ever to exceed the room draws no warning. */
SG_INLINE bool sg_exceeds(uint32_t count, uint32_t room)
{
    return count > room;
}

/* A faulted reply's value where the stub held the call back, as a descriptor needs rebuilding. */
#define SG_NOT_CALLED 2

SG_INLINE struct sg_reply sg_not_called(void)
{
    return (struct sg_reply){.value = SG_NOT_CALLED, .faulted = true};
}

/* Its value after an impossible answer. The slow path has the server rebooted, as if it crashed. */
#define SG_REJECTED 3

SG_INLINE struct sg_reply sg_reject(void)
{
    return (struct sg_reply){.value = SG_REJECTED, .faulted = true};
}

/* An error goes to the caller, unless it is no error code, or denies a descriptor that is live. */
SG_INLINE struct sg_reply sg_refusal(struct sg_reply reply, bool is_live)
{
    if (reply.value < -SG_ELAST || (is_live && reply.value == -SG_EBADF))
        return sg_reject();
    return reply;
}

/* Whether a step of a walk worked. The reboot after a refusal also wipes what was half built. */
SG_INLINE bool sg_replayed(uint32_t server, struct sg_reply reply, bool refused)
{
    if (!reply.faulted && refused)
        sg_accuse(server);
    return !reply.faulted && !refused;
}

/*
 * A stub's rebuilder takes a record's address, replays its walk and gives 0. With this added to the
 * address, it replays the call that closed the record instead.
 */
#define SG_CLOSE_AGAIN 1u

/* Each gives false if the server crashed meanwhile. None recurses, as stacks are small. */
bool sg_recover_entry(struct sg_entry *entry, uint32_t generation, sg_rebuilder *rebuild);
/* D1: first its ancestors, from the root down. */
bool sg_recover_lineage(struct sg_node *node, uint32_t generation, sg_rebuilder *rebuild);
/* D0: it and all below it. Its ancestors have been recovered. */
bool sg_recover_subtree(struct sg_node *root, uint32_t generation, sg_rebuilder *rebuild);

#endif
