/* TCP connections. All of this is used only under the stack's lock. */
#ifndef SOCKET_H
#define SOCKET_H

#include "net_server.h"
#include "pages.h"
#include "wire.h"

/* Ticks, which are milliseconds. A peer has this long to say all it has to, and again to close. */
#ifndef NET_PATIENCE
#define NET_PATIENCE 10000
#endif
/* Before the first retransmission. Each wait is twice the last. */
#ifndef NET_RESEND_TICKS
#define NET_RESEND_TICKS 200
#endif
#define NET_RESENDS 6

/* OPEN lasts until both ends have closed: `closing` and `peer_closed` stand for RFC 9293's states.
 */
enum state { CLOSED, SYN_RECEIVED, OPEN, TIME_WAIT };
enum holder { NOBODY, BACKLOG, CLIENT };

struct socket {
    struct peer peer;
    struct socket *next_in_bucket, *next_in_backlog;
    uint8_t id, state, holder;
    uint8_t page_count;
    long event; /* to trigger at the next change, or 0 */
    uint32_t deadline;

    uint32_t receive_next;
    uint32_t received;  /* bytes in `in` */
    uint32_t delivered; /* those of them that the client has been told of */
    bool peer_closed, owes_ack, timed_out;

    bool closing;        /* a FIN follows `out` */
    uint32_t start, end; /* the sequence numbers of what is in `out` */
    uint32_t unacknowledged, send_next, highest_sent;
    uint32_t window, mss;
    uint32_t resend_at, resends; /* 0 while nothing is outstanding */
};

struct listener {
    uint32_t client;
    uint16_t port; /* big-endian */
    long event;
    struct socket *first, *last; /* the backlog */
};

extern struct socket sockets[NET_SOCKETS];
extern struct listener listener;

/* Sequence numbers and ticks both wrap. */
static inline bool is_before(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) < 0;
}

/* socket.c */
struct socket *socket_find(const struct peer *peer);
struct socket *socket_create(const struct peer *peer); /* null if all are in use */
void socket_enqueue(struct socket *socket);
void socket_add_page(struct socket *socket);
void socket_lend_page(const struct socket *socket, uint32_t page);
void socket_changed(struct socket *socket);
void socket_close(struct socket *socket);

/* tcp_output.c */
void tcp_send_syn(struct socket *socket);
void tcp_send_ack(struct socket *socket);
void tcp_send_data(struct socket *socket);
void tcp_refuse(const struct peer *peer, const struct segment *segment);
void tcp_tick(struct socket *socket, uint32_t now);

#endif
