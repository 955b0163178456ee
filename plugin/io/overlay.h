/*
 * Files that the guest may write, while the host's are only read. The blocks that it changes are
 * kept in state memory, so every engine restores them with the machine.
 */
#ifndef OVERLAY_H
#define OVERLAY_H

#include <stdbool.h>
#include <stdint.h>

#define OVERLAY_BLOCK 4096

struct overlay {
    uint64_t capacity; /* in blocks */
    uint64_t *count, *keys;
    uint8_t (*blocks)[OVERLAY_BLOCK];
};

struct overlaid_file {
    uint32_t number; /* tells it from the overlay's other files */
    int original;    /* a descriptor of what it holds at first, or -1 for nothing */
};

/* For `machine_ready`. */
struct overlay create_overlay(const char *name, uint64_t bytes);

/* Bytes past the end of the original read as zeros. */
void read_overlaid(const struct overlay *, struct overlaid_file, uint64_t position, void *into,
                   uint64_t length);

/* False if the overlay is full. */
bool write_overlaid(const struct overlay *, struct overlaid_file, uint64_t position,
                    const void *from, uint64_t length);

#endif
