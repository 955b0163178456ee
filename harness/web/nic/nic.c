/*
 * The virtio-net driver. Descriptor n always describes frame n of its ring, which works because
 * QEMU's card uses them in the order given.
 */
#include "buffers.h"
#include "nic_server.h"
#include "sched.h"
#include "virtio.h"

enum { RECEIVE_QUEUE, SEND_QUEUE };

#define HEADER_BYTES sizeof((struct frame *)0)->virtio

static uint32_t client, receiver = SG_NO_THREAD;
static uint16_t delivered;

/* They follow the rings, and are lent to nobody. */
static struct virtqueue *queue_at(uint32_t number)
{
    return (struct virtqueue *)(nic_rings() + 1) + number;
}

/* Gives the physical address. */
static uint32_t lend(const volatile void *place, uint32_t borrower, bool writable)
{
    uint32_t offset = (uint32_t)place - (uint32_t)nic_rings();
    int32_t page = buffers_lend(offset / SG_PAGE_SIZE, borrower, writable);

    sg_assert(page > 0);
    return (uint32_t)page + offset % SG_PAGE_SIZE;
}

static void start_queue(uint32_t number, struct frame *frames, uint32_t count)
{
    struct virtqueue *queue = queue_at(number);
    uint32_t start;

    /* Frames first: once their page table is there, the kernel gives out pages one after another.
     */
    for (uint32_t slot = 0; slot < count; slot++)
        (void)lend(&frames[slot], client, number == SEND_QUEUE);
    start = lend(queue, sg_self(), true);
    for (uint32_t offset = 0; offset < sizeof *queue; offset += SG_PAGE_SIZE)
        sg_assert(lend((char *)queue + offset, sg_self(), true) == start + offset);

    for (uint16_t slot = 0; slot < count; slot++) {
        queue->descriptors[slot].address = lend(frames[slot].virtio, sg_self(), true);
        queue->descriptors[slot].length = HEADER_BYTES + sizeof frames->bytes;
        queue->descriptors[slot].flags = number == RECEIVE_QUEUE ? VIRTIO_DEVICE_WRITES : 0;
        queue->available.ring[slot] = slot;
    }
    queue->available.flags = VIRTIO_NO_INTERRUPT;
    virtio_write(VIRTIO_QUEUE_SELECT, number);
    virtio_write(VIRTIO_QUEUE_SIZE, count);
    virtio_write(VIRTIO_QUEUE_DESCRIPTORS, start);
    virtio_write(VIRTIO_QUEUE_AVAILABLE, start + offsetof(struct virtqueue, available));
    virtio_write(VIRTIO_QUEUE_USED, start + offsetof(struct virtqueue, used));
    virtio_write(VIRTIO_QUEUE_READY, 1);
}

void component_init(void)
{
    sg_assert(virtio_read(VIRTIO_MAGIC) == VIRTIO_MAGIC_VALUE && virtio_read(VIRTIO_VERSION) == 2 &&
              virtio_read(VIRTIO_DEVICE) == VIRTIO_NETWORK_CARD);
    virtio_write(VIRTIO_STATUS, 0);
    virtio_write(VIRTIO_STATUS, VIRTIO_FOUND);
    virtio_write(VIRTIO_FEATURES_SELECT, 0);
    virtio_write(VIRTIO_FEATURES, VIRTIO_FEATURE_MAC);
    virtio_write(VIRTIO_FEATURES_SELECT, 1);
    virtio_write(VIRTIO_FEATURES, VIRTIO_FEATURE_MODERN);
    virtio_write(VIRTIO_STATUS, VIRTIO_FOUND | VIRTIO_FEATURES_AGREED);
    sg_assert(virtio_read(VIRTIO_STATUS) & VIRTIO_FEATURES_AGREED);
}

int nic_attach_impl(uint8_t *address, uint32_t length)
{
    if (client)
        return -SG_EBUSY;
    if (length != MAC_BYTES)
        return -SG_EINVAL;
    client = sg_caller();
    start_queue(SEND_QUEUE, nic_rings()->sent, SENT_FRAMES);
    start_queue(RECEIVE_QUEUE, nic_rings()->received, RECEIVED_FRAMES);
    virtio_write(VIRTIO_STATUS, VIRTIO_FOUND | VIRTIO_FEATURES_AGREED | VIRTIO_RUNNING);
    for (uint32_t i = 0; i < MAC_BYTES; i++)
        address[i] = *(volatile uint8_t *)(SG_DEVICE_ADDRESS + VIRTIO_CONFIG + i);
    return MAC_BYTES;
}

/* Interrupts are on only while the receiver has nothing to do. */
void component_interrupt(uint32_t source)
{
    sg_assert(source == SG_INTERRUPT_DEVICE);
    virtio_write(VIRTIO_INTERRUPT_ACKNOWLEDGE, VIRTIO_ALL_INTERRUPTS);
    queue_at(RECEIVE_QUEUE)->available.flags = VIRTIO_NO_INTERRUPT;
    if (receiver != SG_NO_THREAD)
        sg_assert(sched_wakeup(receiver) == 0);
}

static void await_frame(struct virtqueue *queue)
{
    while (queue->used.index == delivered) {
        queue->available.flags = 0;
        /* The barrier between that store and the next load: QEMU 7.2 drops a lone CPU's fences. */
        (void)virtio_read(VIRTIO_STATUS);
        if (queue->used.index == delivered)
            sg_assert(sched_blk(receiver) == 0);
    }
    queue->available.flags = VIRTIO_NO_INTERRUPT;
}

long nic_receive_impl(void)
{
    struct virtqueue *queue = queue_at(RECEIVE_QUEUE);
    uint16_t count;

    if (sg_caller() != client || (receiver != SG_NO_THREAD && receiver != sg_thread()))
        return -SG_EPERM;
    if (receiver == SG_NO_THREAD) {
        sg_assert(sched_register(sg_thread()) == 0);
        receiver = sg_thread();
    }
    queue->available.index = delivered + RECEIVED_FRAMES;
    virtio_write(VIRTIO_QUEUE_NOTIFY, RECEIVE_QUEUE);
    await_frame(queue);

    count = queue->used.index - delivered;
    for (uint16_t left = count; left; left--, delivered++) {
        uint32_t slot = delivered % RECEIVED_FRAMES;

        sg_assert(queue->used.ring[slot].id == slot);
        nic_rings()->received[slot].length = queue->used.ring[slot].length - HEADER_BYTES;
    }
    return count;
}

static uint32_t room_in(const struct virtqueue *queue)
{
    return SENT_FRAMES - (uint16_t)(queue->available.index - queue->used.index);
}

long nic_transmit_impl(uint32_t count)
{
    struct virtqueue *queue = queue_at(SEND_QUEUE);
    uint16_t index;

    if (sg_caller() != client)
        return -SG_EPERM;
    if (count > room_in(queue))
        return -SG_EINVAL;
    for (index = queue->available.index; count; count--, index++) {
        uint32_t length = nic_rings()->sent[index % SENT_FRAMES].length;

        if (length > sizeof nic_rings()->sent->bytes)
            return -SG_E2BIG;
        queue->descriptors[index % SENT_FRAMES].length = HEADER_BYTES + length;
    }
    __asm__ volatile("" ::: "memory");
    queue->available.index = index;
    virtio_write(VIRTIO_QUEUE_NOTIFY, SEND_QUEUE);
    return (long)room_in(queue);
}
