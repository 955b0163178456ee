/* Arriving segments (RFC 9293, section 3.10.7). One that comes out of order is dropped. */
#include "socket.h"

/* Further apart than any connection here goes between two SYNs of one peer. */
#define SEQUENCE_STEP 0x00100001

static void open_connection(const struct peer *peer, const struct segment *syn)
{
    static uint32_t first_sequence;
    struct socket *socket = socket_create(peer);

    /* The peer will ask again. */
    if (!socket)
        return;
    first_sequence += SEQUENCE_STEP;
    socket->receive_next = syn->sequence + 1;
    socket->unacknowledged = first_sequence;
    socket->start = socket->end = socket->send_next = socket->highest_sent = first_sequence + 1;
    socket->mss = syn->mss < TCP_MIN_MSS ? TCP_MIN_MSS : sg_min(syn->mss, TCP_MAX_MSS);
    socket->deadline = sg_now() + NET_PATIENCE;
    tcp_send_syn(socket);
}

static void take_acknowledgement(struct socket *socket, const struct segment *segment)
{
    if (is_before(segment->acknowledged, socket->unacknowledged))
        return;
    socket->window = segment->window;
    if (segment->acknowledged != socket->unacknowledged) {
        socket->unacknowledged = segment->acknowledged;
        if (is_before(socket->send_next, segment->acknowledged))
            socket->send_next = segment->acknowledged;
        socket->resend_at = socket->resends = 0;
        if (socket->closing)
            socket->deadline = sg_now() + NET_PATIENCE;
    }
}

/* After the client has closed, data is read and dropped: a reset could destroy the answer. */
static void take_data(struct socket *socket, const struct segment *segment)
{
    uint32_t old = socket->receive_next - segment->sequence, length;

    if (old > segment->length || socket->peer_closed) {
        if (old != 0 || segment->length || segment->flags & TCP_FIN)
            tcp_send_ack(socket);
        return;
    }
    length = segment->length - old;
    if (length && !socket->closing) {
        length = sg_min(length, IN_BYTES - socket->received);
        memcpy(pages_of(socket->id)->in + socket->received, (const char *)segment->data + old,
               length);
        socket->received += length;
    }
    socket->peer_closed = segment->flags & TCP_FIN && old + length == segment->length;
    socket->receive_next += length + socket->peer_closed;

    /* New data that all fitted can wait for the answer to carry its acknowledgement. */
    if (socket->peer_closed || length != segment->length || (length && socket->closing))
        tcp_send_ack(socket);
    else if (length)
        socket->owes_ack = true;
}

static void take_segment(struct socket *socket, const struct segment *segment)
{
    uint32_t received = socket->receive_next, acknowledged = socket->unacknowledged;

    take_acknowledgement(socket, segment);
    take_data(socket, segment);
    if (socket->unacknowledged != socket->end + socket->closing) {
        tcp_send_data(socket);
    } else if (socket->closing && socket->peer_closed) {
        socket->state = TIME_WAIT;
    }
    if (received != socket->receive_next ||
        (acknowledged != socket->unacknowledged && !is_before(socket->unacknowledged, socket->end)))
        socket_changed(socket);
}

static bool complete_handshake(struct socket *socket, const struct segment *segment)
{
    if (segment->acknowledged != socket->start) {
        tcp_refuse(&socket->peer, segment);
        return false;
    }
    socket->state = OPEN;
    socket_add_page(socket);
    socket_enqueue(socket);
    return true;
}

void tcp_input(const struct peer *peer, const struct segment *segment)
{
    struct socket *socket = socket_find(peer);
    bool opens = (segment->flags & (TCP_SYN | TCP_ACK | TCP_RST)) == TCP_SYN;

    if (socket && socket->state == TIME_WAIT && opens) {
        socket_close(socket);
        socket = NULL;
    }
    if (!socket) {
        if (opens && listener.client && peer->local_port == listener.port)
            open_connection(peer, segment);
        else if (!(segment->flags & TCP_RST))
            tcp_refuse(peer, segment);
    } else if (segment->flags & TCP_RST) {
        /* Only an exact reset counts. The acknowledgement gets one from a peer that meant it. */
        if (segment->sequence == socket->receive_next)
            socket_close(socket);
        else if (segment->sequence - socket->receive_next < IN_BYTES)
            tcp_send_ack(socket);
    } else if (segment->flags & TCP_SYN) {
        (socket->state == SYN_RECEIVED ? tcp_send_syn : tcp_send_ack)(socket);
    } else if (segment->flags & TCP_ACK) {
        if (socket->state == SYN_RECEIVED && !complete_handshake(socket, segment))
            return;
        if (is_before(socket->highest_sent, segment->acknowledged))
            tcp_send_ack(socket);
        else
            take_segment(socket, segment);
    }
}
