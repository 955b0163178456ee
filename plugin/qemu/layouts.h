/*
 * The structures and numbers of QEMU's that the plugins take for granted. They have been tried on
 * QEMU 7.2, 10.0 and 11.1. layouts.c checks them at start-up, so a QEMU that differs is refused.
 *
 * Offsets that change between versions are found at run time and checked where they are found: see
 * arch/cpu.c, checkpoint/clock.c and checkpoint/stream.c. Two more layouts are known to one file
 * each, which states and checks it: core/execution.c and io/consoles.c.
 */
#ifndef QEMU_LAYOUTS_H
#define QEMU_LAYOUTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

/* These belong to the official interface for plugins, whose version QEMU checks itself. */
#define PLUGIN_API_VERSION (QEMU_VERSION >= 1101 ? 7 : QEMU_VERSION >= 900 ? 2 : 1)
enum { CALLBACK_NO_REGISTERS = 0 };
enum { MEMORY_WRITES = 2, MEMORY_ACCESSES = 3 };
enum { INLINE_ADD = 0 };
struct tb;
struct insn;
struct hwaddr;
struct scoreboard_entry {
    void *scoreboard;
    size_t offset;
};

/* GLib's GByteArray, which is public. */
struct byte_array {
    uint8_t *data;
    unsigned length;
};

enum { CLOCK_HOST_MONOTONIC = 0, CLOCK_VIRTUAL = 1 };
enum { RUN_STATE_PAUSED = 4, RUN_STATE_RUNNING = 9 };
enum { CAUSE_HOST_RESET = 3, CAUSE_HOST_LAST = 5, CAUSE_GUEST_RESET = 7 };

/* Notifier. A QEMU that differs never reports that its machine is ready, and so runs nothing. */
struct notifier {
    void (*notify)(struct notifier *, void *data);
    void *room[8];
};

/* QEMUTimer. Here and below, `room` is for the fields that the plugins do not use. */
struct qemu_timer {
    int64_t expiry; /* -1 unless it is armed */
    void **list;
    void (*callback)(void *data);
    void *data;
    struct qemu_timer *next;
    uint64_t room[16];
};

/* QEMUTimerListGroup. */
struct timer_group {
    void *room[16];
};

/* TypeImpl, to which the first word of a class points. */
struct qemu_type {
    const char *name;
    size_t class_size, instance_size;
};

/* Several times the size of a MemoryRegion. */
enum { MEMORY_REGION_ROOM = 2048 };

/* MemoryRegionSection. */
struct qemu_section {
    __int128 bytes;
    void *region, *view;
    uint64_t offset; /* in the region */
    uint64_t address;
    uint64_t room[16];
};

/* MemoryRegionOps. */
struct region_operations {
    uint64_t (*read)(void *data, uint64_t offset, unsigned size);
    void (*write)(void *data, uint64_t offset, uint64_t value, unsigned size);
    void *read_with_attributes, *write_with_attributes;
    int endianness;
    struct {
        unsigned smallest, largest;
        bool unaligned;
        void *accepts;
    } valid, implemented;
};
enum { DEVICE_LITTLE_ENDIAN = 2 };

/* The operations of a region that takes accesses of any size and alignment as they come. */
#define ANY_ACCESS(reader, writer)                                                                 \
    {                                                                                              \
        .read = reader, .write = writer, .endianness = DEVICE_LITTLE_ENDIAN,                       \
        .valid = {1, 8, true, NULL}, .implemented = {1, 8, true, NULL},                            \
    }

/*
 * Two values of MemTxAttrs, which fits in a word. Its `secure` flag is the first or the second bit,
 * and the other of the two does no harm. A value is used only once it has been seen to reach
 * memory.
 */
enum { NON_SECURE_ACCESS = 0, SECURE_ACCESS = 3 };

/* TranslateForDebugResult, from QEMU 11.1 on. arch/physical.c checks it. */
struct debug_translation {
    uint64_t physical, attributes;
    uint8_t page_bits;
};

/* What a QIOChannelBuffer adds to its parent class. */
struct qemu_buffer {
    size_t capacity, used, position;
    uint8_t *data;
};

/* DirtyBitmapSnapshot: a bit for each page, in whole words. */
struct qemu_dirty_bits {
    uint64_t start, end, bits[];
};

/* The display's log of written pages. QEMU asserts that this is the one that may be turned on. */
enum { DIRTY_LOG_DISPLAY = 0 };

/* Call it once the machine is ready. It ends QEMU, with a message, if a layout differs. */
void check_layouts(void);

/* The same for the layouts that only the warm engine needs. Gives the name of one that differs. */
const char *differing_warm_layout(void);

#endif
