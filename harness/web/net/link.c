/* Ethernet and ARP, over the driver's rings. */
#include "nic.h"
#include "wire.h"

static struct mac local_mac;

/* Frames ever filled, those of them that the driver has not heard of, and those still free. */
static uint32_t filled, unsent, room;

/* 10.0.2.15, where QEMU's user-mode network expects its guest. */
uint32_t local_address(void)
{
    return swap32(0x0a00020f);
}

void link_init(void)
{
    sg_assert(nic_attach(local_mac.bytes, MAC_BYTES) == MAC_BYTES);
}

static void transmit(void)
{
    int32_t result = nic_transmit(unsent);

    sg_assert(result >= 0);
    room = (uint32_t)result;
    unsent = 0;
}

void link_flush(void)
{
    if (unsent)
        transmit();
}

/* Gives the payload, for the caller to fill. The frame leaves at the next flush. */
void *link_frame(const struct mac *to, uint16_t type, uint32_t payload_bytes)
{
    struct frame *frame = &nic_rings()->sent[filled++ % SENT_FRAMES];

    /* The card empties the ring by itself, far sooner than TCP would resend a dropped frame. */
    while (!room)
        transmit();
    room--;
    unsent++;
    frame->length = sizeof(struct ethernet) + payload_bytes;
    *(struct ethernet *)frame->bytes = (struct ethernet){*to, local_mac, swap16(type)};
    return frame->bytes + sizeof(struct ethernet);
}

static void arp_input(const struct arp *request)
{
    struct arp *reply;

    if (request->hardware != swap16(ARP_ETHERNET) || request->protocol != swap16(ETHERNET_IP) ||
        request->operation != swap16(ARP_REQUEST) || request->target != local_address())
        return;
    reply = link_frame(&request->sender_mac, ETHERNET_ARP, sizeof *reply);
    *reply = *request;
    reply->operation = swap16(ARP_REPLY);
    reply->sender_mac = local_mac;
    reply->sender = local_address();
    reply->target_mac = request->sender_mac;
    reply->target = request->sender;
}

void link_input(const struct frame *frame)
{
    const struct ethernet *ethernet = (const struct ethernet *)frame->bytes;
    uint32_t length = frame->length - sizeof *ethernet;

    if (frame->length < sizeof *ethernet)
        return;
    if (ethernet->type == swap16(ETHERNET_IP))
        ip_input(&ethernet->from, (const struct ip *)(ethernet + 1), length);
    else if (ethernet->type == swap16(ETHERNET_ARP) && length >= sizeof(struct arp))
        arp_input((const struct arp *)(ethernet + 1));
}
