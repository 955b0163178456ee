/*
 * Mappings of frames into components, as trees of aliases with recursive revocation.
 *
 * The page tables are the kernel's and outlive a reboot. So a page may be mapped although it is in
 * no tree here: the call that names it is then a replay or a retry, and adopts it.
 */
#include "mm_server.h"
#include "slots.h"

#ifndef MM_SLOTS
#define MM_SLOTS 64
#endif
#define BUCKETS 64

struct mapping {
    uint32_t page;
    uint16_t frame, maker;
    struct mapping *parent, *child, *sibling;
    struct mapping *next; /* in its bucket */
};

static struct mapping mappings[MM_SLOTS];
static SG_SLOTS(taken, MM_SLOTS);
static SG_SLOTS(frames_taken, SG_MAX_FRAMES);
static struct mapping *buckets[BUCKETS];

/* Where the mapping of `page` is linked in, or would be. */
static struct mapping **locate(uint32_t page)
{
    struct mapping **link = &buckets[(page / SG_PAGE_SIZE + page * 8) % BUCKETS];

    while (*link && (*link)->page != page)
        link = &(*link)->next;
    return link;
}

/* Recovery: the kernel says which frames were handed out before a reboot. */
static int32_t take_frame(void)
{
    int32_t frame;

    do
        frame = sg_slot_take(frames_taken, sg_info.frame_count);
    while (frame >= 0 && sg_syscall(SG_SYS_FRAME_USERS, (uint32_t)frame, 0) > 0);
    return frame;
}

/* Maps the parent's frame at `page`, or a frame of its own if there is no parent. */
static long add_mapping(uint32_t page, struct mapping *parent)
{
    struct mapping **link = locate(page), *mapping;
    int32_t mapped = sg_syscall(SG_SYS_FRAME_AT, page, 0), frame, slot;

    if (mapped == SG_NO_PAGE)
        return -SG_EINVAL;
    if (*link)
        return -SG_EEXIST;
    slot = sg_slot_take(taken, MM_SLOTS);
    if (slot < 0)
        return -SG_ENOMEM;
    /* Recovery: a page that is mapped already keeps its frame. */
    frame = parent ? parent->frame : mapped == SG_NO_FRAME ? take_frame() : mapped;

    if (frame < 0) {
        sg_slot_give(taken, (uint32_t)slot);
        return -SG_ENOMEM;
    }
    /* Recovery: only a crashed call can have left the page mapped to another frame. */
    if (mapped != frame) {
        if (mapped != SG_NO_FRAME)
            (void)sg_syscall(SG_SYS_UNMAP, page, 0);
        (void)sg_syscall(SG_SYS_MAP, page, frame);
    }

    *link = mapping = &mappings[slot];
    *mapping = (struct mapping){
        .page = page, .frame = (uint16_t)frame, .maker = (uint16_t)sg_caller(), .parent = parent};
    if (parent) {
        mapping->sibling = parent->child;
        parent->child = mapping;
    }
    return (long)page;
}

static void remove_leaf(struct mapping *mapping)
{
    struct mapping **link = locate(mapping->page);

    sg_assert(*link == mapping);
    (void)sg_syscall(SG_SYS_UNMAP, mapping->page, 0);
    *link = mapping->next;
    if (mapping->parent) {
        for (link = &mapping->parent->child; *link != mapping;)
            link = &(*link)->sibling;
        *link = mapping->sibling;
    } else {
        sg_slot_give(frames_taken, mapping->frame);
    }
    sg_slot_give(taken, (uint32_t)(mapping - mappings));
}

long mman_get_page_impl(long page)
{
    if (SG_PAGE_COMPONENT(page) != sg_caller())
        return -SG_EPERM;
    return add_mapping((uint32_t)page, NULL);
}

long mman_alias_page_impl(long source, long page)
{
    struct mapping *parent = *locate((uint32_t)source);

    if (!parent)
        return -SG_EBADF;
    if (SG_PAGE_COMPONENT(source) != sg_caller())
        return -SG_EPERM;
    return add_mapping((uint32_t)page, parent);
}

int mman_release_page_impl(long page)
{
    struct mapping *root = *locate((uint32_t)page), *mapping = root;

    if (!root)
        return -SG_EBADF;
    if (SG_PAGE_COMPONENT(page) != sg_caller() && root->maker != sg_caller())
        return -SG_EPERM;

    /* Leaves first, so that a crash half way leaves a tree; and in a loop, as stacks are small. */
    for (;;) {
        while (mapping->child)
            mapping = mapping->child;
        remove_leaf(mapping);
        if (mapping == root)
            return 0;
        mapping = mapping->parent;
    }
}
