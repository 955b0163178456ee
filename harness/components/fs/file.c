/*
 * Files are sparse arrays of blocks in this component's memory. Each change also goes to the
 * resource data (G1), from which a file is loaded when it is first opened after a reboot.
 */
#include "file.h"
#include "block.h"
#include "slots.h"

#ifndef FS_FILES
#define FS_FILES 8
#endif
#ifndef FS_FILE_BLOCKS
#define FS_FILE_BLOCKS 64
#endif
#ifndef FS_BLOCKS
#if defined(STORAGE_BLOCKS) && STORAGE_BLOCKS > 32
#define FS_BLOCKS STORAGE_BLOCKS
#else
#define FS_BLOCKS 32
#endif
#endif
#if defined(STORAGE_BLOCKS) && FS_BLOCKS < STORAGE_BLOCKS
#error "raise FS_BLOCKS to STORAGE_BLOCKS, or the stored files may not fit after a reboot"
#endif
#define MAX_SIZE (FS_FILE_BLOCKS * BLOCK_BYTES)
#define DIRECTORY_KEY 0

struct file {
    uint32_t key; /* 0 until it is loaded */
    uint32_t size;
    uint16_t blocks[FS_FILE_BLOCKS]; /* slot + 1, or 0 for a hole */
};

static char paths[FS_FILES][FS_PATH_BYTES];
static struct file files[FS_FILES];

/* Recovery: false again after a reboot. */
static bool paths_loaded;

static struct block blocks[FS_BLOCKS];
static SG_SLOTS(taken, FS_BLOCKS);
static uint32_t blocks_used;

static uint32_t owner_word(const struct file *file, uint32_t index)
{
    return file->key * FS_FILE_BLOCKS + index;
}

static struct block *block_at(const struct file *file, uint32_t index)
{
    struct block *block;

    if (!file->blocks[index])
        return NULL;
    block = &blocks[file->blocks[index] - 1];
    sg_assert(block->owner == owner_word(file, index));
    return block;
}

static struct block *add_block(struct file *file, uint32_t index)
{
    int32_t slot = sg_slot_take(taken, FS_BLOCKS);

    sg_assert(slot >= 0);
    blocks_used++;
    file->blocks[index] = (uint16_t)(slot + 1);
    memset(&blocks[slot], 0, sizeof blocks[slot]);
    blocks[slot].owner = owner_word(file, index);
    return &blocks[slot];
}

/* Recovery: reads a file back from the resource data. */
static void load(struct file *file, uint32_t key)
{
    static const char hole[BLOCK_BYTES];
    char block[BLOCK_BYTES];
    int32_t size = fs_resource_size(key);

    sg_assert(size >= 0 && size <= MAX_SIZE);
    file->key = key;
    file->size = (uint32_t)size;
    for (uint32_t offset = 0; offset < file->size; offset += BLOCK_BYTES) {
        uint32_t length = sg_min(BLOCK_BYTES, file->size - offset);

        sg_assert(fs_resource_read(key, offset, block, length) == (int32_t)length);
        if (memcmp(block, hole, length) != 0)
            block_write(add_block(file, offset / BLOCK_BYTES), 0, block, length);
    }
}

/* The path's entry, or else the first free one, or FS_FILES. */
static uint32_t entry_for(const char *path)
{
    uint32_t index = 0;

    for (; index < FS_FILES && paths[index][0]; index++) {
        const char *entry = paths[index], *wanted = path;

        while (*entry && *entry == *wanted)
            entry++, wanted++;
        if (*entry == *wanted)
            break;
    }
    return index;
}

int32_t file_find(const char *path, bool create, struct file **found)
{
    uint32_t bytes = strnlen(path, FS_PATH_BYTES) + 1, index;

    if (bytes == 1)
        return -SG_EINVAL;
    if (bytes > FS_PATH_BYTES)
        return -SG_E2BIG;
    /* Recovery: the directory is resource data too. */
    if (!paths_loaded) {
        sg_assert(fs_resource_read(DIRECTORY_KEY, 0, paths, sizeof paths) >= 0);
        paths_loaded = true;
    }

    index = entry_for(path);
    /* A second file with the same path would be stored for good, so a miss is confirmed. */
    __asm__ volatile("" ::: "memory");
    sg_assert((index < FS_FILES && paths[index][0]) || entry_for(path) == index);
    if (index == FS_FILES)
        return create ? -SG_ENOMEM : -SG_ENOENT;

    if (!paths[index][0]) {
        if (!create)
            return -SG_ENOENT;
        /* Recovery: the new path is stored first. */
        int32_t stored = fs_resource_write(DIRECTORY_KEY, index * FS_PATH_BYTES, path, bytes);
        if (stored < 0)
            return stored;

        memcpy(paths[index], path, bytes);
        files[index].key = index + 1;
    }
    /* Recovery: a file from before the reboot is loaded on demand. */
    if (!files[index].key)
        load(&files[index], index + 1);

    *found = &files[index];
    return 0;
}

int32_t file_size(const struct file *file)
{
    return (int32_t)file->size;
}

int32_t file_read(const struct file *file, uint32_t offset, char *data, uint32_t length)
{
    length = offset < file->size ? sg_min(length, file->size - offset) : 0;
    for (uint32_t done = 0, piece; done < length; done += piece, offset += piece) {
        const struct block *block = block_at(file, offset / BLOCK_BYTES);

        piece = sg_min(length - done, BLOCK_BYTES - offset % BLOCK_BYTES);
        if (block)
            block_read(block, offset % BLOCK_BYTES, data + done, piece);
        else
            memset(data + done, 0, piece);
    }
    return (int32_t)length;
}

int32_t file_write(struct file *file, uint32_t offset, const char *data, uint32_t length)
{
    uint32_t needed = 0;

    if (length == 0)
        return 0;
    if (offset > MAX_SIZE || length > MAX_SIZE - offset)
        return -SG_E2BIG;
    for (uint32_t index = offset / BLOCK_BYTES; index * BLOCK_BYTES < offset + length; index++)
        needed += !file->blocks[index];
    if (needed > FS_BLOCKS - blocks_used)
        return -SG_ENOMEM;
    /* Recovery: the data is stored first. */
    int32_t stored = fs_resource_write(file->key, offset, data, length);
    if (stored < 0)
        return stored;

    for (uint32_t done = 0, piece; done < length; done += piece, offset += piece) {
        struct block *block = block_at(file, offset / BLOCK_BYTES);

        if (!block)
            block = add_block(file, offset / BLOCK_BYTES);
        piece = sg_min(length - done, BLOCK_BYTES - offset % BLOCK_BYTES);
        block_write(block, offset % BLOCK_BYTES, data + done, piece);
    }
    if (offset > file->size)
        file->size = offset;
    return (int32_t)length;
}

int32_t file_truncate(struct file *file, uint32_t size)
{
    if (size > MAX_SIZE)
        return -SG_E2BIG;
    /* Recovery: the size is stored first. */
    int32_t stored = fs_resource_truncate(file->key, size);
    if (stored < 0)
        return stored;

    for (uint32_t index = size / BLOCK_BYTES; index * BLOCK_BYTES < file->size; index++) {
        struct block *block = block_at(file, index);
        uint32_t kept = index == size / BLOCK_BYTES ? size % BLOCK_BYTES : 0;

        if (block && kept) {
            block_write(block, kept, NULL, BLOCK_BYTES - kept);
        } else if (block) {
            sg_slot_give(taken, file->blocks[index] - 1u);
            file->blocks[index] = 0;
            blocks_used--;
        }
    }
    file->size = size;
    return 0;
}
