/*
 * A mapping is rebuilt by the component that made it, after its ancestors; a release first rebuilds
 * the whole subtree. Every client shares the records. No call blocks, so none moves during a call.
 */
#include "mm_calls.h"

#ifndef MM_CAPACITY
#define MM_CAPACITY 64
#endif
#define C3_SERVER SG_SERVER(mm)
#define C3_GENERATION SG_GENERATION(mm)
#define BUCKET_BITS (32 - __builtin_clz(2 * MM_CAPACITY - 1))

struct mapping {
    struct mapping *next; /* in its bucket, or among the free records */
    long page;
    uint32_t generation;
    uint32_t whole; /* the generation in which all its descendants, too, are in the server */
    struct mapping *parent, *child, *sibling;
    struct mapping *below; /* the way back down, while ancestors are rebuilt */
};

struct call {
    long page;
    struct mapping **link; /* where the page's record is linked in, or would be */
    struct mapping *parent;
};

#include "call.h"

static SG_LEDGER(mm) struct {
    struct mapping *buckets[1 << BUCKET_BITS], *free;
    uint32_t touched;
    struct mapping records[MM_CAPACITY];
} mappings;

C3_INLINE struct mapping **locate(long page)
{
    struct mapping **link = &mappings.buckets[(uint32_t)page * 0x9e3779b1u >> (32 - BUCKET_BITS)];

    while (*link && sg_unlikely((*link)->page != page))
        link = &(*link)->next;
    return link;
}

/* The service takes a new page, or an alias's source, only from the component that holds it. */
C3_INLINE uint32_t maker_of(long page, const struct mapping *parent)
{
    return SG_PAGE_COMPONENT(parent ? parent->page : page);
}

C3_INLINE struct sg_reply invoke_map(uint32_t how, long page, const struct mapping *parent)
{
    return parent ? mman_alias_page_invoke(how, parent->page, page)
                  : mman_get_page_invoke(how, page);
}

/* U0: runs in the mapping's maker. */
static int32_t replay(uint32_t record)
{
    struct mapping *mapping = (struct mapping *)record;
    struct sg_reply reply = invoke_map(SG_REPLAY_FOR(sg_thread()), mapping->page, mapping->parent);

    if (!c3_gave(reply, mapping->page))
        return c3_replay_failed(reply);
    mapping->generation = C3_GENERATION;
    return 0;
}

static inline int32_t rebuild_one(struct mapping *mapping)
{
    uint32_t maker = maker_of(mapping->page, mapping->parent);
    struct sg_reply reply;

    if (mapping->generation == C3_GENERATION)
        return 0;
    if (maker == sg_self())
        return replay((uint32_t)mapping);
    reply = sg_upcall(maker, C3_SERVER, (uint32_t)mapping);
    return reply.faulted ? -SG_EFAILED : reply.value;
}

static int32_t rebuild(struct mapping *mapping)
{
    struct mapping *top = NULL;
    int32_t status = 0;

    for (; mapping && mapping->generation != C3_GENERATION; mapping = mapping->parent) {
        mapping->below = top;
        top = mapping;
    }
    for (; top && !status; top = top->below)
        status = rebuild_one(top);
    return status;
}

static int32_t rebuild_whole(struct call call)
{
    struct mapping *root = *call.link, *at = root;
    int32_t status = root ? rebuild(root) : -SG_EBADF;

    while (!status) {
        if (at->child) {
            at = at->child;
        } else {
            for (; at != root && !at->sibling; at = at->parent)
                at->whole = C3_GENERATION;
            at->whole = C3_GENERATION;
            if (at == root)
                break;
            at = at->sibling;
        }
        status = rebuild_one(at);
    }
    return status;
}

/* A page that is mapped already is rebuilt, so that the service refuses it. */
static int32_t reserve(struct call call)
{
    int32_t status = rebuild(call.parent);

    if (status || *call.link)
        return status ? status : rebuild(*call.link);
    if (!mappings.free && mappings.touched < MM_CAPACITY)
        mappings.free = &mappings.records[mappings.touched++];
    return mappings.free ? 0 : -SG_ENOSPC;
}

C3_INLINE bool try_map(struct call call, uint32_t how, struct sg_reply *reply)
{
    struct mapping *mapping;

    *reply = invoke_map(how, call.page, call.parent);
    if (sg_unlikely(reply->faulted))
        return false;
    if (sg_unlikely(reply->value != call.page) || sg_unlikely(call.page < 0) ||
        sg_unlikely(*call.link)) {
        if (maker_of(call.page, call.parent) != sg_self())
            return c3_gave(*reply, -SG_EPERM);
        if (*call.link)
            return c3_gave(*reply, -SG_EEXIST);
        return c3_gave(*reply, -SG_EINVAL) || c3_gave(*reply, -SG_ENOMEM);
    }
    *call.link = mapping = mappings.free;
    mappings.free = mapping->next;
    mapping->next = NULL;
    mapping->page = call.page;
    mapping->generation = mapping->whole = C3_GENERATION;
    mapping->parent = call.parent;
    if (call.parent) {
        mapping->sibling = call.parent->child;
        call.parent->child = mapping;
    }
    sg_rebuilders[C3_SERVER] = replay;
    return true;
}

/* A release leaves no record with a child, so a free one needs no clearing. */
C3_INLINE void drop(struct mapping *mapping, struct mapping **link)
{
    *link = mapping->next;
    mapping->next = mappings.free;
    mappings.free = mapping;
}

C3_INLINE bool try_release(struct call call, uint32_t how, struct sg_reply *reply)
{
    struct mapping *root, **link;

    *reply = mman_release_page_invoke(how, call.page);
    root = *call.link;
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return c3_gave(*reply, -SG_EPERM) && SG_PAGE_COMPONENT(call.page) != sg_self() &&
               maker_of(call.page, root->parent) != sg_self();

    /* The root goes first, as its link may lie in a descendant's record. */
    drop(root, call.link);
    if (root->parent) {
        for (link = &root->parent->child; *link != root;)
            link = &(*link)->sibling;
        *link = root->sibling;
    }
    for (struct mapping *at = root; root->child; at = at->parent) {
        while (at->child)
            at = at->child;
        at->parent->child = at->sibling;
        drop(at, locate(at->page));
    }
    return true;
}

long mman_get_page(long page)
{
    struct call call = {.page = page};

    sg_hold();
    call.link = locate(page);
    return c3_call(sg_likely(!*call.link) && mappings.free, reserve, try_map, call);
}

long mman_alias_page(long source, long page)
{
    struct call call = {.page = page};

    sg_hold();
    call.parent = *locate(source);
    if (sg_unlikely(!call.parent))
        return sg_release_with(-SG_EBADF);
    call.link = locate(page);
    return c3_call(sg_likely(!*call.link) && sg_likely(mappings.free) &&
                       call.parent->generation == C3_GENERATION,
                   reserve, try_map, call);
}

int mman_release_page(long page)
{
    struct call call = {.page = page};

    sg_hold();
    call.link = locate(page);
    return c3_call(sg_likely(*call.link) && (*call.link)->whole == C3_GENERATION, rebuild_whole,
                   try_release, call);
}
