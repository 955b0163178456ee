#include "blocks.h"
#include "slots.h"

#ifndef STORAGE_BLOCKS
#define STORAGE_BLOCKS 32
#endif
#define BUCKETS 64

/* Whether a block exists without, and with, the changes of the call under way. */
enum { BEFORE = 1, AFTER = 2 };

struct block {
    uint8_t owner, exists;
    uint32_t key, index;
    uint32_t length;            /* of its data. The rest counts as zeros, and is never copied */
    struct block *next;         /* in its bucket */
    struct block *next_changed; /* in its owner's journal */
    char data[BLOCK_BYTES];
};

static struct block blocks[STORAGE_BLOCKS];
static SG_SLOTS(taken, STORAGE_BLOCKS);
static uint32_t taken_count;
static struct block *buckets[BUCKETS];

static struct {
    uint32_t call; /* the owner's count of completed calls when it made these changes */
    struct block *changed;
} journals[SG_MAX_COMPONENTS];

static struct block **bucket(uint32_t key, uint32_t index)
{
    return &buckets[(key * 7 + index) % BUCKETS];
}

static bool is_current(const struct block *block, uint32_t key)
{
    return block->owner == sg_caller() && block->key == key && (block->exists & AFTER);
}

static struct block *find(uint32_t key, uint32_t index)
{
    struct block *block = *bucket(key, index);

    while (block && !(block->index == index && is_current(block, key)))
        block = block->next;
    return block;
}

static void release(struct block *block)
{
    struct block **link = bucket(block->key, block->index);

    while (*link != block)
        link = &(*link)->next;
    *link = block->next;
    block->exists = 0;
    sg_slot_give(taken, (uint32_t)(block - blocks));
    taken_count--;
}

static void note_change(struct block *block)
{
    block->next_changed = journals[sg_caller()].changed;
    journals[sg_caller()].changed = block;
}

static void drop(struct block *block)
{
    if (block->exists & BEFORE)
        note_change(block);
    block->exists &= ~AFTER;
}

static void settle(uint8_t kept)
{
    for (struct block *block = journals[sg_caller()].changed; block; block = block->next_changed) {
        if (block->exists & kept)
            block->exists = BEFORE | AFTER;
        else
            release(block);
    }
    journals[sg_caller()].changed = NULL;
}

void blocks_begin(void)
{
    uint32_t call = sg_info.completed[sg_caller()];

    if (journals[sg_caller()].call != call)
        settle(AFTER);
    journals[sg_caller()].call = call;
}

void blocks_rollback(void)
{
    settle(BEFORE);
}

void block_read(uint32_t key, uint32_t index, uint32_t at, void *data, uint32_t bytes)
{
    const struct block *block = find(key, index);
    uint32_t stored = block && at < block->length ? sg_min(bytes, block->length - at) : 0;

    if (stored)
        memcpy(data, block->data + at, stored);
    if (stored < bytes)
        memset((char *)data + stored, 0, bytes - stored);
}

/* The version of a block that the call under way may change. */
static struct block *own_version(uint32_t key, uint32_t index)
{
    struct block *old = find(key, index), *block;
    int32_t slot;

    if (old && !(old->exists & BEFORE))
        return old;
    slot = sg_slot_take(taken, STORAGE_BLOCKS);
    sg_assert(slot >= 0);
    taken_count++;
    block = &blocks[slot];
    block->owner = (uint8_t)sg_caller();
    block->exists = AFTER;
    block->key = key;
    block->index = index;
    block->next = *bucket(key, index);
    *bucket(key, index) = block;
    note_change(block);
    block->length = old ? old->length : 0;
    if (old) {
        drop(old);
        memcpy(block->data, old->data, (old->length + 3) & ~3u);
    }
    return block;
}

void block_write(uint32_t key, uint32_t index, uint32_t at, const void *data, uint32_t bytes)
{
    struct block *block = own_version(key, index);

    if (at > block->length)
        memset(block->data + block->length, 0, at - block->length);
    if (at + bytes > block->length)
        block->length = at + bytes;
    memcpy(block->data + at, data, bytes);
}

void block_cut(uint32_t key, uint32_t index, uint32_t at)
{
    const struct block *block = find(key, index);

    if (block && at < block->length)
        own_version(key, index)->length = at;
}

void blocks_drop(uint32_t key, uint32_t first)
{
    for (struct block *block = blocks; block < blocks + STORAGE_BLOCKS; block++) {
        if (is_current(block, key) && block->index >= first)
            drop(block);
    }
}

uint32_t blocks_free(void)
{
    return STORAGE_BLOCKS - taken_count;
}

uint32_t blocks_used(void)
{
    uint32_t count = 0;

    for (const struct block *block = blocks; block < blocks + STORAGE_BLOCKS; block++)
        count += (block->exists & AFTER) != 0;
    return count;
}
