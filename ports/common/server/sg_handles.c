/* A hash table of ids, made of the nodes that clients track their descriptors with. */
#include "sg_handles.h"

static struct sg_entry **bucket_of(struct sg_handles *handles, sg_value id)
{
    return &handles->buckets[SG_BUCKET(id, SG_MAX_HANDLES)];
}

static struct sg_node *find(struct sg_handles *handles, uint32_t owner, sg_value id)
{
    struct sg_entry *entry = *bucket_of(handles, id);

    while (entry && (entry->id != id || entry->creator.component != owner))
        entry = entry->next;
    return (struct sg_node *)entry;
}

bool sg_handles_are_full(const struct sg_handles *handles)
{
    return !handles->pool.free && handles->pool.used == SG_MAX_HANDLES;
}

bool sg_handle_exists(struct sg_handles *handles, uint32_t owner, sg_value id)
{
    return find(handles, owner, id) != NULL;
}

void sg_handle_add(struct sg_handles *handles, uint32_t owner, sg_value id)
{
    struct sg_entry *entry =
        sg_pool_take(&handles->pool, handles->nodes, sizeof handles->nodes[0], SG_MAX_HANDLES);

    sg_assert(entry);
    entry->id = id;
    entry->creator.component = (uint8_t)owner;
    sg_bucket_add(bucket_of(handles, id), entry);
}

void sg_handle_move(struct sg_handles *handles, uint32_t owner, sg_value id, sg_value parent_id)
{
    struct sg_node *node = find(handles, owner, id);
    struct sg_node *parent = find(handles, owner, parent_id);

    if (!node)
        return;
    /* A service that lets a descriptor move below itself is about to be restarted. */
    for (const struct sg_node *above = parent; above; above = above->parent) {
        if (above == node)
            return;
    }
    sg_detach(node);
    sg_adopt(parent, node, 0);
}

void sg_handle_remove(struct sg_handles *handles, uint32_t owner, sg_value id)
{
    struct sg_node *node = find(handles, owner, id);

    /* Another call may have ended it while this one was blocked. */
    if (node)
        sg_detach(node);
    while (node) {
        struct sg_node *leaf = node;

        while (leaf->child)
            leaf = leaf->child;
        node = leaf->parent;
        sg_detach(leaf);
        sg_bucket_remove(bucket_of(handles, leaf->entry.id), &leaf->entry);
        sg_pool_give(&handles->pool, &leaf->entry);
    }
}
