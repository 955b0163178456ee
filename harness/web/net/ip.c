/* Between IPv4 packets and TCP segments. Fragments and other protocols are dropped. */
#include "wire.h"

#define MSS_OPTION_BYTES 4

static inline uint32_t add_around(uint32_t sum, uint32_t word)
{
    __asm__("add %1, %0; adc $0, %0" : "+r"(sum) : "g"(word) : "cc");
    return sum;
}

/* The Internet checksum (RFC 1071), which can be summed in any byte order and word size. */
static uint16_t checksum(const void *data, uint32_t length, uint32_t sum)
{
    const uint32_t *word = data;

    for (const uint32_t *end = word + length / 32 * 8; word < end; word += 8) {
        __asm__("add (%1), %0; adc 4(%1), %0; adc 8(%1), %0; adc 12(%1), %0; adc 16(%1), %0;"
                "adc 20(%1), %0; adc 24(%1), %0; adc 28(%1), %0; adc $0, %0"
                : "+&r"(sum)
                : "r"(word)
                : "cc", "memory");
    }
    for (const uint32_t *end = word + length % 32 / 4; word < end; word++)
        sum = add_around(sum, *word);
    /* A frame has room to spare, so the bytes past the end are there to be masked. */
    sum = add_around(sum, *word & ((1u << length % 4 * 8) - 1));
    return (uint16_t)(~(sum + (sum >> 16 | sum << 16)) >> 16);
}

static uint16_t tcp_checksum(const struct ip *ip, const struct tcp *tcp, uint32_t length)
{
    return checksum(tcp, length, add_around(add_around(ip->from, ip->to), swap16(IP_TCP + length)));
}

static uint32_t find_mss(const uint8_t *option, const uint8_t *end)
{
    while (end - option >= MSS_OPTION_BYTES && option[0] != TCP_OPTION_END) {
        if (option[0] == TCP_OPTION_MSS && option[1] == MSS_OPTION_BYTES)
            return option[2] << 8 | option[3];
        option += option[0] == TCP_OPTION_PAD || option[1] < 2 ? 1 : option[1];
    }
    return TCP_DEFAULT_MSS;
}

static void segment_input(const struct mac *from, const struct ip *ip, const struct tcp *tcp,
                          uint32_t length)
{
    const uint8_t *data = (const uint8_t *)tcp + tcp->words * 4;

    if (length < tcp->words * 4u || tcp->words * 4u < sizeof *tcp || tcp_checksum(ip, tcp, length))
        return;
    tcp_input(&(struct peer){*from, tcp->from, tcp->to, ip->from},
              &(struct segment){
                  .sequence = swap32(tcp->sequence),
                  .acknowledged = swap32(tcp->acknowledged),
                  .flags = tcp->flags,
                  .window = swap16(tcp->window),
                  .mss = tcp->flags & TCP_SYN ? find_mss((const uint8_t *)(tcp + 1), data) : 0,
                  .data = data,
                  .length = length - tcp->words * 4,
              });
}

void ip_input(const struct mac *from, const struct ip *ip, uint32_t length)
{
    uint32_t header = ip->words * 4, total = swap16(ip->length);

    if (ip->version != 4 || header < sizeof *ip || total < header + sizeof(struct tcp) ||
        total > length || checksum(ip, header, 0))
        return;
    if (ip->to == local_address() && ip->protocol == IP_TCP &&
        !(ip->fragment & swap16(IP_FRAGMENTED)))
        segment_input(from, ip, (const void *)((const uint8_t *)ip + header), total - header);
}

void send_segment(const struct peer *peer, const struct segment *segment)
{
    uint32_t header = sizeof(struct tcp) + (segment->mss ? MSS_OPTION_BYTES : 0);
    uint32_t length = header + segment->length;
    struct ip *ip = link_frame(&peer->mac, ETHERNET_IP, sizeof *ip + length);
    struct tcp *tcp = (struct tcp *)(ip + 1);

    *ip = (struct ip){
        .words = sizeof *ip / 4,
        .version = 4,
        .length = swap16(sizeof *ip + length),
        .fragment = swap16(IP_DONT_FRAGMENT),
        .hops = IP_HOPS,
        .protocol = IP_TCP,
        .from = local_address(),
        .to = peer->address,
    };
    ip->checksum = checksum(ip, sizeof *ip, 0);
    *tcp = (struct tcp){
        .from = peer->local_port,
        .to = peer->port,
        .sequence = swap32(segment->sequence),
        .acknowledged = swap32(segment->acknowledged),
        .words = header / 4,
        .flags = segment->flags,
        .window = swap16(segment->window),
    };
    if (segment->mss)
        *(uint32_t *)(tcp + 1) =
            swap32(TCP_OPTION_MSS << 24 | MSS_OPTION_BYTES << 16 | segment->mss);
    if (segment->length)
        memcpy((uint8_t *)tcp + header, segment->data, segment->length);
    tcp->checksum = tcp_checksum(ip, tcp, length);
}
