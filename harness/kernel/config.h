/* An image's composition, as the image builder writes it for the kernel. */
#ifndef CONFIG_H
#define CONFIG_H

#include "abi.h"

enum privilege {
    PRIVILEGE_BOOT = 1 << 0,
    PRIVILEGE_SCHEDULE = 1 << 1,
    PRIVILEGE_ALARM = 1 << 2,
    PRIVILEGE_MAP = 1 << 3,
    PRIVILEGE_SHARE = 1 << 4,
    PRIVILEGE_JUDGE = 1 << 5,
    PRIVILEGE_LEDGERS = 1 << 6,
};

struct component_config {
    const struct sg_header *image; /* page-aligned, in the kernel's read-only data */
    const uint32_t *clean_image;   /* of a rebootable component: a second copy, which never runs */
    uint32_t base;
    uint32_t capabilities; /* a mask of the components that it may call */
    uint32_t privileges;
    uint32_t interrupts; /* a mask of the sources that it serves */
    bool atomic;         /* never preempted */
    bool rebootable;
    bool two_copies; /* a service of the hardened variant */
};

struct thread_config {
    uint8_t component, priority;
    uint8_t entry; /* an index into the component's thread table */
    uint32_t argument;
};

struct config {
    uint32_t component_count, thread_count;
    const struct component_config *components;
    const struct thread_config *threads;
    uint32_t memory_bytes;
    uint32_t frame_count;       /* for the memory manager */
    uint32_t tick_instructions; /* between interrupts of the hardware timer */
    uint32_t spin_ticks;        /* of those, what one call may use without blocking */
    uint32_t tick_calls;        /* calls to a tick of logical time; 0 uses the hardware timer */
    struct {
        uint32_t address; /* of its page of registers, or 0 for no device */
        uint8_t irq, driver;
    } device;
};

extern const struct config config;

#endif
