/* Keeps the changed blocks of files in a list, in state memory. See overlay.h. */
#include "io/overlay.h"

#include <string.h>
#include <unistd.h>

#include "core/module.h"
#include "qemu/patch.h"

struct overlay create_overlay(const char *name, uint64_t bytes)
{
    uint64_t capacity = (bytes + OVERLAY_BLOCK - 1) / OVERLAY_BLOCK;
    uint64_t index_blocks = (capacity + 1) * sizeof(uint64_t) / OVERLAY_BLOCK + 1;
    uint8_t(*memory)[OVERLAY_BLOCK] = state_memory(name, (index_blocks + capacity) * OVERLAY_BLOCK);
    uint64_t *index = (uint64_t *)memory;
    return (struct overlay){capacity, index, index + 1, memory + index_blocks};
}

static uint64_t key_of(struct overlaid_file file, uint64_t position)
{
    return (uint64_t)file.number << 40 | position / OVERLAY_BLOCK;
}

static uint8_t *find_block(const struct overlay *overlay, uint64_t key)
{
    for (uint64_t i = overlay->count ? *overlay->count : 0; i-- > 0;)
        if (overlay->keys[i] == key)
            return overlay->blocks[i];
    return NULL;
}

static void read_original(struct overlaid_file file, uint64_t position, void *into, uint64_t length)
{
    ssize_t count = file.original < 0 ? 0 : pread(file.original, into, length, position);
    if (count < 0)
        unsupported("read a file of the guest's");
    memset((char *)into + count, 0, length - count);
}

/* As many of the bytes as lie in the first one's block. */
static uint64_t first_part(uint64_t position, uint64_t length)
{
    uint64_t room = OVERLAY_BLOCK - position % OVERLAY_BLOCK;
    return length < room ? length : room;
}

void read_overlaid(const struct overlay *overlay, struct overlaid_file file, uint64_t position,
                   void *into, uint64_t length)
{
    for (uint64_t done = 0, part; done < length; done += part, position += part) {
        part = first_part(position, length - done);
        const uint8_t *block = find_block(overlay, key_of(file, position));
        if (block)
            memcpy((char *)into + done, block + position % OVERLAY_BLOCK, part);
        else
            read_original(file, position, (char *)into + done, part);
    }
}

static uint8_t *add_block(const struct overlay *overlay, struct overlaid_file file,
                          uint64_t position)
{
    if (!overlay->count || *overlay->count == overlay->capacity)
        return NULL;
    uint64_t slot = (*overlay->count)++;
    overlay->keys[slot] = key_of(file, position);
    state_memory_written(overlay->count, sizeof *overlay->count);
    state_memory_written(&overlay->keys[slot], sizeof *overlay->keys);
    read_original(file, position - position % OVERLAY_BLOCK, overlay->blocks[slot], OVERLAY_BLOCK);
    return overlay->blocks[slot];
}

bool write_overlaid(const struct overlay *overlay, struct overlaid_file file, uint64_t position,
                    const void *from, uint64_t length)
{
    for (uint64_t done = 0, part; done < length; done += part, position += part) {
        part = first_part(position, length - done);
        uint8_t *block = find_block(overlay, key_of(file, position));
        if (!block && !(block = add_block(overlay, file, position)))
            return false;
        memcpy(block + position % OVERLAY_BLOCK, (const char *)from + done, part);
        state_memory_written(block, OVERLAY_BLOCK);
    }
    return true;
}
