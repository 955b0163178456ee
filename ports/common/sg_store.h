/*
 * G1: sparse byte strings, by key, in memory that outlives the server. The server may end at any
 * instruction: a call's writes then count together with its answer, or not at all.
 */
#ifndef SG_STORE_H
#define SG_STORE_H

#include "sg_message.h"

#define SG_BLOCK_BYTES 256

struct sg_block {
    uint32_t key, index;
    uint32_t state;
    uint8_t data[SG_BLOCK_BYTES];
};

/* The answer to a thread's latest call that wrote, in case the server ends before it is sent. */
struct sg_saved_answer {
    uint64_t serial; /* 0 for none */
    int64_t value;
    uint32_t flags;
    uint8_t page[SG_BUFFER_BYTES];
};

/* The part that outlives the server. All zeros is empty, and a later build may add blocks. */
struct sg_stored {
    uint32_t used;         /* no block from this one on has ever been taken */
    uint32_t is_committed; /* whether the latest call's changes count */
    uint32_t answered;     /* the thread whose saved answer goes with those changes, or 0 */
    struct sg_saved_answer answers[SG_MAX_THREADS];
    struct sg_block blocks[STORAGE_BLOCKS];
};

/* The part that is worked out again at each start. Its lists number blocks from 1. */
struct sg_store {
    struct sg_stored *stored;
    uint32_t buckets[STORAGE_BLOCKS], next[STORAGE_BLOCKS + 1];
    uint32_t first_free, taken;
    uint32_t changed[STORAGE_BLOCKS], changed_count;
};

/* Drops what an unfinished call wrote. Gives null, or why the memory cannot be used. */
const char *sg_store_open(struct sg_store *store, struct sg_stored *stored);

/* Before each call: the last one's writes can no longer be undone. */
void sg_store_settle(struct sg_store *store);
/* After it. If it wrote, this gives the place for its answer, to fill in before the commit. */
struct sg_saved_answer *sg_store_answer(struct sg_store *store, uint32_t thread);
void sg_store_commit(struct sg_store *store);
/* Has the next start drop the writes of that call, if they have not been settled. */
void sg_store_undo(struct sg_store *store, uint32_t thread, uint64_t serial);

/*
 * A key never written is empty, and holes read as zeros. Each gives a count of bytes or a negative
 * error, and changes nothing if it fails. A read stops at the size.
 */
int32_t sg_store_write(struct sg_store *store, uint32_t key, uint32_t offset, const void *data,
                       uint32_t bytes);
int32_t sg_store_read(struct sg_store *store, uint32_t key, uint32_t offset, void *data,
                      uint32_t bytes);
int32_t sg_store_size(struct sg_store *store, uint32_t key);
/* Gives 0, and may also lengthen. */
int32_t sg_store_truncate(struct sg_store *store, uint32_t key, uint32_t size);

#endif
