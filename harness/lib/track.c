/* The order in which descriptors are rebuilt. */
#include "track.h"

static bool is_closed(const struct sg_node *node)
{
    return node->entry.generation == SG_CLOSED;
}

static bool is_current(const struct sg_node *node, uint32_t generation)
{
    return (is_closed(node) ? node->closed_in : node->entry.generation) == generation;
}

static bool is_whole(const struct sg_node *node, uint32_t generation)
{
    return (is_closed(node) ? node->closed_in : node->subtree) == generation;
}

void sg_orphan_children(struct sg_node *node)
{
    for (struct sg_node *child = node->child; child; child = child->sibling) {
        child->parent = NULL;
        child->outside_id = 0;
    }
    node->child = NULL;
}

void sg_relink(struct sg_node *node)
{
    struct sg_node *parent = node->parent;

    node->parent = NULL;
    if (parent)
        sg_adopt(parent->entry.generation != SG_FREE ? parent : NULL, node, 0);
}

bool sg_is_within(const struct sg_node *node, const struct sg_node *root)
{
    while (node && node != root)
        node = node->parent;
    return node != NULL;
}

int32_t sg_hash_name(const char *name)
{
    uint32_t hash = 0;

    while (*name)
        hash = hash * 31 + (uint8_t)*name++;
    return (int32_t)hash;
}

bool sg_same_name(const char *a, const char *b)
{
    for (; *a && *a == *b; a++)
        b++;
    return *a == *b;
}

bool sg_recover_entry(struct sg_entry *entry, uint32_t generation, sg_walker *rebuild)
{
    if (entry->generation == generation)
        return true;
    if (rebuild((uintptr_t)entry) != 0)
        return false;
    if (entry->generation != SG_CLOSED)
        entry->generation = generation;
    return true;
}

bool sg_recover_lineage(struct sg_node *node, uint32_t generation, sg_walker *rebuild)
{
    node->toward = NULL;
    for (; node->parent && !is_current(node->parent, generation); node = node->parent)
        node->parent->toward = node;
    for (; node; node = node->toward) {
        /* Once it is closed again it can take no more children, so they all come back now. */
        if (is_closed(node))
            return sg_recover_subtree(node, generation, rebuild);
        if (!sg_recover_entry(&node->entry, generation, rebuild))
            return false;
    }
    return true;
}

/* All below the node has been rebuilt. */
static bool finish(struct sg_node *node, uint32_t generation, sg_walker *rebuild)
{
    if (!is_closed(node))
        node->subtree = generation;
    else if (node->closed_in != generation && rebuild((uintptr_t)node | SG_CLOSE_AGAIN) != 0)
        return false;
    else
        node->closed_in = generation;
    return true;
}

bool sg_recover_subtree(struct sg_node *root, uint32_t generation, sg_walker *rebuild)
{
    for (struct sg_node *node = root;; node = node->sibling) {
        for (; !is_whole(node, generation); node = node->child) {
            if (!sg_recover_entry(&node->entry, generation, rebuild))
                return false;
            if (!node->child)
                break;
        }
        for (;; node = node->parent) {
            if (!finish(node, generation, rebuild))
                return false;
            if (node == root)
                return true;
            if (node->sibling)
                break;
        }
    }
}
