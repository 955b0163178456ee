/* Ethernet, ARP, IPv4 and TCP headers. Their numbers are big-endian. */
#ifndef WIRE_H
#define WIRE_H

#include "../nic/frames.h"

#define swap16 __builtin_bswap16
#define swap32 __builtin_bswap32
#define PACKED __attribute__((packed))

struct PACKED mac {
    uint8_t bytes[MAC_BYTES];
};

enum { ETHERNET_IP = 0x0800, ETHERNET_ARP = 0x0806 };

struct PACKED ethernet {
    struct mac to, from;
    uint16_t type;
};

enum { ARP_ETHERNET = 1, ARP_REQUEST = 1, ARP_REPLY = 2 };

struct PACKED arp {
    uint16_t hardware, protocol;
    uint8_t hardware_bytes, protocol_bytes;
    uint16_t operation;
    struct mac sender_mac;
    uint32_t sender;
    struct mac target_mac;
    uint32_t target;
};

enum { IP_TCP = 6, IP_DONT_FRAGMENT = 0x4000, IP_FRAGMENTED = 0x3fff, IP_HOPS = 64 };

struct PACKED ip {
    uint8_t words : 4, version : 4;
    uint8_t service;
    uint16_t length, id, fragment;
    uint8_t hops, protocol;
    uint16_t checksum;
    uint32_t from, to;
};

enum { TCP_FIN = 1, TCP_SYN = 2, TCP_RST = 4, TCP_PSH = 8, TCP_ACK = 16 };
enum { TCP_OPTION_END, TCP_OPTION_PAD, TCP_OPTION_MSS };
enum { TCP_DEFAULT_MSS = 536, TCP_MIN_MSS = 64, TCP_MAX_MSS = 1460 };

struct PACKED tcp {
    uint16_t from, to;
    uint32_t sequence, acknowledged;
    uint8_t reserved : 4, words : 4;
    uint8_t flags;
    uint16_t window, checksum, urgent;
};

/* The far end of a connection. Answers go back to the card that asked, so there are no routes. */
struct peer {
    struct mac mac;
    uint16_t port, local_port;
    uint32_t address;
};

/* A TCP segment, in host order apart from its peer. */
struct segment {
    uint32_t sequence, acknowledged, flags, window;
    uint32_t mss; /* of a SYN */
    const void *data;
    uint32_t length;
};

/* link.c */
void link_init(void);
void *link_frame(const struct mac *to, uint16_t type, uint32_t payload_bytes);
void link_flush(void);
void link_input(const struct frame *frame);
uint32_t local_address(void);

/* ip.c */
void ip_input(const struct mac *from, const struct ip *ip, uint32_t length);
void send_segment(const struct peer *peer, const struct segment *segment);

/* tcp_input.c */
void tcp_input(const struct peer *peer, const struct segment *segment);

#endif
