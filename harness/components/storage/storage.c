/*
 * Keeps services' resource data (G1) where their faults cannot reach it. A caller may be faulty, so
 * no argument is trusted. The ledgers of global descriptors (G0) are in this address space too.
 */
#include "blocks.h"
#include "storage_server.h"

#define MAX_SIZE 0x40000000u
#define SIZE_INDEX UINT32_MAX /* the block that holds a key's size */

/* What a truncation needs, so that a full store can always be made to shrink. */
#define RESERVE 2

static uint32_t size_of_key(uint32_t key)
{
    uint32_t size;

    block_read(key, SIZE_INDEX, 0, &size, sizeof size);
    return size;
}

static void set_size(uint32_t key, uint32_t size)
{
    block_write(key, SIZE_INDEX, 0, &size, sizeof size);
}

static uint32_t piece_at(uint32_t offset, uint32_t left)
{
    return sg_min(left, BLOCK_BYTES - offset % BLOCK_BYTES);
}

long storage_write_impl(uint32_t key, uint32_t offset, const char *data, uint32_t length)
{
    if (length == 0)
        return 0;
    if (length > STORAGE_MAX_TRANSFER || offset > MAX_SIZE - length)
        return -SG_E2BIG;
    blocks_begin();
    if ((offset + length - 1) / BLOCK_BYTES - offset / BLOCK_BYTES + 2 + RESERVE > blocks_free())
        return -SG_ENOMEM;
    for (uint32_t done = 0, piece; done < length; done += piece, offset += piece) {
        piece = piece_at(offset, length - done);
        block_write(key, offset / BLOCK_BYTES, offset % BLOCK_BYTES, data + done, piece);
    }
    if (offset > size_of_key(key))
        set_size(key, offset);
    return (long)length;
}

long storage_read_impl(uint32_t key, uint32_t offset, char *data, uint32_t length)
{
    uint32_t size = size_of_key(key);

    if (offset >= size)
        return 0;
    if (length > size - offset)
        length = size - offset;
    for (uint32_t done = 0, piece; done < length; done += piece, offset += piece) {
        piece = piece_at(offset, length - done);
        block_read(key, offset / BLOCK_BYTES, offset % BLOCK_BYTES, data + done, piece);
    }
    return (long)length;
}

long storage_size_impl(uint32_t key)
{
    return (long)size_of_key(key);
}

int storage_truncate_impl(uint32_t key, uint32_t size)
{
    uint32_t index = size / BLOCK_BYTES, kept = size % BLOCK_BYTES;

    if (size > MAX_SIZE)
        return -SG_E2BIG;
    blocks_begin();
    if (blocks_free() < RESERVE + (size > size_of_key(key)))
        return -SG_ENOMEM;
    if (kept)
        block_cut(key, index, kept);
    /* The size's own block goes too, so that an empty key takes no room. */
    blocks_drop(key, index + (kept != 0));
    if (size)
        set_size(key, size);
    return 0;
}

int storage_rollback_impl(void)
{
    blocks_begin();
    blocks_rollback();
    return 0;
}

long storage_blocks_used_impl(void)
{
    return (long)blocks_used();
}
