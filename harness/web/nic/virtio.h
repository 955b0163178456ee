/* The MMIO transport and the split queues of VIRTIO 1.1 (sections 4.2 and 2.6). */
#ifndef VIRTIO_H
#define VIRTIO_H

#include "frames.h"

enum virtio_register {
    VIRTIO_MAGIC = 0x00,
    VIRTIO_VERSION = 0x04,
    VIRTIO_DEVICE = 0x08,
    VIRTIO_FEATURES = 0x20,
    VIRTIO_FEATURES_SELECT = 0x24,
    VIRTIO_QUEUE_SELECT = 0x30,
    VIRTIO_QUEUE_SIZE = 0x38,
    VIRTIO_QUEUE_READY = 0x44,
    VIRTIO_QUEUE_NOTIFY = 0x50,
    VIRTIO_INTERRUPT_ACKNOWLEDGE = 0x64,
    VIRTIO_STATUS = 0x70,
    VIRTIO_QUEUE_DESCRIPTORS = 0x80,
    VIRTIO_QUEUE_AVAILABLE = 0x90,
    VIRTIO_QUEUE_USED = 0xa0,
    VIRTIO_CONFIG = 0x100,
};

#define VIRTIO_MAGIC_VALUE 0x74726976
#define VIRTIO_NETWORK_CARD 1
#define VIRTIO_FEATURE_MAC (1u << 5) /* in the first word */
#define VIRTIO_FEATURE_MODERN 1u     /* in the second */
#define VIRTIO_ALL_INTERRUPTS 3
#define VIRTIO_DEVICE_WRITES 2
#define VIRTIO_NO_INTERRUPT 1

enum virtio_status {
    VIRTIO_FOUND = 1 | 2,
    VIRTIO_RUNNING = 4,
    VIRTIO_FEATURES_AGREED = 8,
};

/* With room for the longer ring. It must be all in one piece in physical memory. */
struct virtqueue {
    _Alignas(SG_PAGE_SIZE) struct {
        uint64_t address;
        uint32_t length;
        uint16_t flags, next;
    } descriptors[RECEIVED_FRAMES];
    volatile struct {
        uint16_t flags, index, ring[RECEIVED_FRAMES];
    } available;
    volatile struct {
        uint16_t flags, index;
        struct {
            uint32_t id, length;
        } ring[RECEIVED_FRAMES];
    } used;
};

static inline uint32_t virtio_read(enum virtio_register offset)
{
    return *(volatile uint32_t *)(SG_DEVICE_ADDRESS + offset);
}

static inline void virtio_write(enum virtio_register offset, uint32_t value)
{
    __asm__ volatile("" ::: "memory");
    *(volatile uint32_t *)(SG_DEVICE_ADDRESS + offset) = value;
}

#endif
