/* The memory that the card, its driver and the driver's client share. Each ring is used in order.
 */
#ifndef FRAMES_H
#define FRAMES_H

#include "lend.h"

/* The most that QEMU allows. A debugger's stop makes it drop what waits behind a full ring. */
#define RECEIVED_FRAMES 1024
#define SENT_FRAMES 256
#define MAC_BYTES 6

struct frame {
    uint32_t length;    /* of `bytes` */
    uint8_t virtio[12]; /* no offload is negotiated, so this stays zero when sending */
    uint8_t bytes[2032];
};

struct rings {
    struct frame received[RECEIVED_FRAMES]; /* read-only for the client */
    struct frame sent[SENT_FRAMES];
};

static inline struct rings *nic_rings(void)
{
    return sg_lent_by(SG_COMPONENT(nic));
}

#endif
