/* What generated client stubs use to track descriptors and to rebuild them. */
#ifndef SG_TRACK_H
#define SG_TRACK_H

#include "track_doubt.h"
#include "track_walk.h"

#define SG_COLD static __attribute__((cold, noinline, unused))

/* Generations that no server ever has. */
#define SG_FREE 0
#define SG_CLOSED UINT32_MAX /* ended, but its children cannot be rebuilt without it */

/* The start of every record. */
struct sg_entry {
    uint32_t generation;   /* T1: the server's, when it last had this descriptor */
    sg_value id;           /* what the server calls it in that generation, or its name's hash */
    struct sg_entry *next; /* in the free list, or in its bucket */
    uint32_t serial;       /* tells a call that blocked whether the record is still its own */
    struct sg_who creator;
};

/* The start of a record that may have a parent. */
struct sg_node {
    struct sg_entry entry;
    uint32_t subtree;   /* D0: the generation in which all below it was last rebuilt too */
    uint32_t closed_in; /* of a closed record: the generation that has seen it made and closed */
    struct sg_node *parent, *child, *sibling;
    struct sg_node **link;  /* what points to it in its parent's list */
    struct sg_node *toward; /* the way back down, while its ancestors are rebuilt */
    sg_value outside_id;    /* the parent's id, if that is not a tracked descriptor */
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

SG_INLINE void *sg_bucket_find(struct sg_entry *entry, sg_value id)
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
SG_INLINE void sg_adopt(struct sg_node *parent, struct sg_node *node, sg_value outside_id)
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

SG_INLINE sg_value sg_parent_id(const struct sg_node *node)
{
    return node->parent ? node->parent->entry.id : node->outside_id;
}

void sg_orphan_children(struct sg_node *node);

/* Puts a node back in its parent's list, which has been emptied. A parent that is free is dropped.
 */
void sg_relink(struct sg_node *node);

/* Whether `node` is `root`, or lies somewhere below it. It may be null. */
bool sg_is_within(const struct sg_node *node, const struct sg_node *root);

/* For descriptors that are named by strings. */
int32_t sg_hash_name(const char *name);
bool sg_same_name(const char *a, const char *b);

/* A function, so that a count too narrow ever to exceed the room draws no warning. */
SG_INLINE bool sg_exceeds(sg_word count, uint32_t room)
{
    return count > room;
}

/*
 * A stub's walker takes a record's address, replays its walk and gives 0. With this added to the
 * address, it replays the call that closed the record instead.
 */
#define SG_CLOSE_AGAIN ((uintptr_t)1)
typedef int32_t sg_walker(uintptr_t work);

/* Each gives false if the server crashed meanwhile. None recurses, as stacks are small. */
bool sg_recover_entry(struct sg_entry *entry, uint32_t generation, sg_walker *rebuild);
/* D1: first its ancestors, from the root down. */
bool sg_recover_lineage(struct sg_node *node, uint32_t generation, sg_walker *rebuild);
/* D0: it and all below it. Its ancestors have been recovered. */
bool sg_recover_subtree(struct sg_node *root, uint32_t generation, sg_walker *rebuild);

#endif
