/*
 * A block of a file, as this component caches it. Each chunk has a check word, so damage ends in a
 * crash and a reboot, which reads the file back from the resource data.
 */
#ifndef BLOCK_H
#define BLOCK_H

#include "sg.h"

#define BLOCK_BYTES 256
#define CHUNK_BYTES 64
#define CHUNK_WORDS (CHUNK_BYTES / sizeof(uint32_t))

/* All zeros is a sound block of zeros. */
struct block {
    uint32_t owner; /* which block of which file it is */
    uint32_t checks[BLOCK_BYTES / CHUNK_BYTES];
    union {
        char bytes[BLOCK_BYTES];
        uint32_t chunks[BLOCK_BYTES / CHUNK_BYTES][CHUNK_WORDS];
    };
};

static inline uint32_t chunk_check(const uint32_t *words)
{
    uint32_t check = 0;

#pragma GCC unroll 16
    for (uint32_t word = 0; word < CHUNK_WORDS; word++)
        check ^= words[word];
    return check;
}

static inline void block_verify(const struct block *block, uint32_t at, uint32_t length)
{
    for (uint32_t chunk = at / CHUNK_BYTES; chunk * CHUNK_BYTES < at + length; chunk++)
        sg_assert(block->checks[chunk] == chunk_check(block->chunks[chunk]));
}

static inline void block_read(const struct block *block, uint32_t at, char *data, uint32_t length)
{
    memcpy(data, block->bytes + at, length);
    block_verify(block, at, length);
}

/* Null data writes zeros. The old bytes are tested first, or the new check would hide damage. */
static inline void block_write(struct block *block, uint32_t at, const char *data, uint32_t length)
{
    block_verify(block, at, length);
    if (data)
        memcpy(block->bytes + at, data, length);
    else
        memset(block->bytes + at, 0, length);
    for (uint32_t chunk = at / CHUNK_BYTES; chunk * CHUNK_BYTES < at + length; chunk++)
        block->checks[chunk] = chunk_check(block->chunks[chunk]);
}

#endif
