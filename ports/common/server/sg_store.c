/*
 * Copy-on-write blocks. A call marks the blocks that it adds and those that it drops, and one word
 * then commits them all. Whoever comes next, the next call or the next start, settles the marks.
 */
#include "sg_port.h"

enum { FREE, KEPT, ADDED, DROPPED };

#define LARGEST_SIZE 0x40000000u
#define SIZE_INDEX UINT32_MAX /* the block that holds a key's size */
#define SPARE_BLOCKS 2        /* writes leave these, so that a full store can still shrink */

static struct sg_block *block_numbered(const struct sg_store *store, uint32_t number)
{
    return &store->stored->blocks[number - 1];
}

/* The link that points to this block in its bucket, or else the 0 at the bucket's end. */
static uint32_t *link_to(struct sg_store *store, uint32_t key, uint32_t index)
{
    uint32_t *link = &store->buckets[(key * 0x9e3779b1u + index) % STORAGE_BLOCKS];

    for (; *link; link = &store->next[*link]) {
        const struct sg_block *block = block_numbered(store, *link);

        if (block->key == key && block->index == index)
            break;
    }
    return link;
}

static const uint8_t *data_of(struct sg_store *store, uint32_t key, uint32_t index)
{
    uint32_t number = *link_to(store, key, index);

    return number ? block_numbered(store, number)->data : NULL;
}

static void add_to_free_list(struct sg_store *store, uint32_t number)
{
    store->next[number] = store->first_free;
    store->first_free = number;
}

/* Gives the block its lasting state, and tells whether it is kept. It is safe to repeat. */
static bool settle_block(struct sg_block *block, bool is_committed)
{
    bool is_kept = block->state == KEPT || block->state == (is_committed ? ADDED : DROPPED);

    if (block->state > KEPT)
        block->state = is_kept ? KEPT : FREE;
    return is_kept;
}

static void end_settling(struct sg_stored *stored)
{
    if (!stored->is_committed)
        stored->answers[stored->answered].serial = 0;
    SG_IN_THIS_ORDER();
    stored->answered = 0;
    SG_IN_THIS_ORDER();
    stored->is_committed = false;
    SG_IN_THIS_ORDER();
}

const char *sg_store_open(struct sg_store *store, struct sg_stored *stored)
{
    const char *damaged = "the stored data is damaged";

    if (stored->answered >= SG_MAX_THREADS || stored->is_committed > 1)
        return damaged;
    if (stored->used > STORAGE_BLOCKS)
        return "the stored data takes more blocks than STORAGE_BLOCKS allows";
    store->stored = stored;
    for (uint32_t number = 1; number <= stored->used; number++) {
        struct sg_block *block = block_numbered(store, number);
        uint32_t *link;

        if (block->state > DROPPED)
            return damaged;
        if (!settle_block(block, stored->is_committed)) {
            add_to_free_list(store, number);
            continue;
        }
        link = link_to(store, block->key, block->index);
        if (*link)
            return damaged;
        *link = number;
        store->taken++;
    }
    end_settling(stored);
    return NULL;
}

void sg_store_settle(struct sg_store *store)
{
    if (store->changed_count == 0)
        return;
    while (store->changed_count > 0) {
        uint32_t number = store->changed[--store->changed_count];

        if (!settle_block(block_numbered(store, number), true)) {
            add_to_free_list(store, number);
            store->taken--;
        }
    }
    end_settling(store->stored);
}

struct sg_saved_answer *sg_store_answer(struct sg_store *store, uint32_t thread)
{
    if (store->changed_count == 0)
        return NULL;
    store->stored->answered = thread;
    SG_IN_THIS_ORDER();
    return &store->stored->answers[thread];
}

void sg_store_commit(struct sg_store *store)
{
    SG_IN_THIS_ORDER();
    if (store->changed_count > 0)
        store->stored->is_committed = true;
    SG_IN_THIS_ORDER();
}

void sg_store_undo(struct sg_store *store, uint32_t thread, uint64_t serial)
{
    if (store->stored->answered == thread && store->stored->answers[thread].serial == serial)
        store->stored->is_committed = false;
}

/* Takes the block that `link` points to out of its bucket. Its data stays until it is settled. */
static void drop(struct sg_store *store, uint32_t *link)
{
    uint32_t number = *link;
    struct sg_block *block = block_numbered(store, number);

    *link = store->next[number];
    if (block->state == KEPT)
        store->changed[store->changed_count++] = number;
    block->state = block->state == KEPT ? DROPPED : FREE;
}

/* This call's own copy of a block. There must be a free one. */
static uint8_t *data_to_change(struct sg_store *store, uint32_t key, uint32_t index)
{
    uint32_t *link = link_to(store, key, index);
    uint32_t number = store->first_free;
    struct sg_block *block;

    if (*link && block_numbered(store, *link)->state == ADDED)
        return block_numbered(store, *link)->data;
    if (number)
        store->first_free = store->next[number];
    else
        number = ++store->stored->used;
    SG_IN_THIS_ORDER();
    block = block_numbered(store, number);
    block->key = key;
    block->index = index;
    block->state = ADDED;
    if (*link) {
        memcpy(block->data, block_numbered(store, *link)->data, SG_BLOCK_BYTES);
        drop(store, link);
    } else {
        memset(block->data, 0, SG_BLOCK_BYTES);
    }
    store->next[number] = *link;
    *link = number;
    store->changed[store->changed_count++] = number;
    store->taken++;
    return block->data;
}

static bool has_room(const struct sg_store *store, uint32_t blocks)
{
    return blocks <= STORAGE_BLOCKS - store->taken;
}

int32_t sg_store_size(struct sg_store *store, uint32_t key)
{
    const uint8_t *data = data_of(store, key, SIZE_INDEX);
    uint32_t size = 0;

    if (data)
        memcpy(&size, data, sizeof size);
    return (int32_t)sg_min(size, LARGEST_SIZE);
}

static void resize(struct sg_store *store, uint32_t key, uint32_t size)
{
    memcpy(data_to_change(store, key, SIZE_INDEX), &size, sizeof size);
}

int32_t sg_store_write(struct sg_store *store, uint32_t key, uint32_t offset, const void *data,
                       uint32_t bytes)
{
    uint32_t end = offset + bytes;

    if (bytes == 0)
        return 0;
    if (bytes > LARGEST_SIZE || offset > LARGEST_SIZE - bytes)
        return -SG_E2BIG;
    /* One for each block that it touches, and one for the size. */
    if (!has_room(store, (end - 1) / SG_BLOCK_BYTES - offset / SG_BLOCK_BYTES + 2 + SPARE_BLOCKS))
        return -SG_ENOMEM;
    for (uint32_t at = offset; at < end;) {
        uint32_t within = at % SG_BLOCK_BYTES;
        uint32_t length = sg_min(end - at, SG_BLOCK_BYTES - within);

        memcpy(data_to_change(store, key, at / SG_BLOCK_BYTES) + within,
               (const uint8_t *)data + (at - offset), length);
        at += length;
    }
    if (end > (uint32_t)sg_store_size(store, key))
        resize(store, key, end);
    return (int32_t)bytes;
}

int32_t sg_store_read(struct sg_store *store, uint32_t key, uint32_t offset, void *data,
                      uint32_t bytes)
{
    uint32_t size = (uint32_t)sg_store_size(store, key);
    uint32_t end = offset < size ? offset + sg_min(bytes, size - offset) : offset;

    for (uint32_t at = offset; at < end;) {
        uint32_t within = at % SG_BLOCK_BYTES;
        uint32_t length = sg_min(end - at, SG_BLOCK_BYTES - within);
        const uint8_t *from = data_of(store, key, at / SG_BLOCK_BYTES);
        uint8_t *to = (uint8_t *)data + (at - offset);

        if (from)
            memcpy(to, from + within, length);
        else
            memset(to, 0, length);
        at += length;
    }
    return (int32_t)(end - offset);
}

int32_t sg_store_truncate(struct sg_store *store, uint32_t key, uint32_t size)
{
    uint32_t old_size = (uint32_t)sg_store_size(store, key);
    uint32_t last = size / SG_BLOCK_BYTES, tail = size % SG_BLOCK_BYTES;

    if (size > LARGEST_SIZE)
        return -SG_E2BIG;
    if (size == old_size)
        return 0;
    if (size > 0 && !has_room(store, SPARE_BLOCKS + (size > old_size)))
        return -SG_ENOMEM;
    if (size < old_size && tail && data_of(store, key, last))
        memset(data_to_change(store, key, last) + tail, 0, SG_BLOCK_BYTES - tail);
    for (uint32_t index = last + (tail > 0); index * SG_BLOCK_BYTES < old_size; index++) {
        uint32_t *link = link_to(store, key, index);

        if (*link)
            drop(store, link);
    }
    if (size > 0)
        resize(store, key, size);
    else
        drop(store, link_to(store, key, SIZE_INDEX));
    return 0;
}
