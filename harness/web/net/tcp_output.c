/*
 * Sending and resending. No congestion window is kept, as `out` holds less than a new connection's
 * (RFC 6928). After a time-out one segment goes alone, and the rest follow its acknowledgement.
 */
#include "socket.h"

static void emit(struct socket *socket, uint32_t flags, uint32_t sequence, uint32_t length)
{
    socket->owes_ack = false;
    send_segment(&socket->peer, &(struct segment){
                                    .sequence = sequence,
                                    .acknowledged = socket->receive_next,
                                    .flags = flags | TCP_ACK,
                                    .window = IN_BYTES - socket->received,
                                    .mss = flags & TCP_SYN ? TCP_MAX_MSS : 0,
                                    .data = pages_of(socket->id)->out + (sequence - socket->start),
                                    .length = length,
                                });
}

static void expect_acknowledgement(struct socket *socket)
{
    if (!socket->resend_at)
        socket->resend_at = (sg_now() + (NET_RESEND_TICKS << socket->resends)) | 1;
}

void tcp_send_syn(struct socket *socket)
{
    emit(socket, TCP_SYN, socket->unacknowledged, 0);
    expect_acknowledgement(socket);
}

void tcp_send_ack(struct socket *socket)
{
    emit(socket, 0, socket->highest_sent, 0);
}

/* Sends what lies within `window` bytes of the last acknowledgement. */
static void send_within(struct socket *socket, uint32_t window)
{
    while (socket->send_next != socket->end + socket->closing) {
        uint32_t flying = socket->send_next - socket->unacknowledged;
        uint32_t left = socket->end - socket->send_next;
        uint32_t length = sg_min(sg_min(left, socket->mss), window - sg_min(window, flying));
        bool closes = length == left && socket->closing;

        if (!length && !closes)
            break;
        emit(socket, (length == left ? TCP_PSH : 0) | (closes ? TCP_FIN : 0), socket->send_next,
             length);
        socket->send_next += length + closes;
        if (is_before(socket->highest_sent, socket->send_next))
            socket->highest_sent = socket->send_next;
    }
    if (socket->unacknowledged != socket->end + socket->closing)
        expect_acknowledgement(socket);
}

void tcp_send_data(struct socket *socket)
{
    send_within(socket, socket->window);
}

void tcp_refuse(const struct peer *peer, const struct segment *segment)
{
    struct segment reset = {.sequence = segment->acknowledged, .flags = TCP_RST};

    if (!(segment->flags & TCP_ACK)) {
        reset.sequence = 0;
        reset.flags |= TCP_ACK;
        reset.acknowledged = segment->sequence + segment->length + !!(segment->flags & TCP_SYN) +
                             !!(segment->flags & TCP_FIN);
    }
    send_segment(peer, &reset);
}

static void give_up(struct socket *socket)
{
    if (socket->state != TIME_WAIT)
        emit(socket, TCP_RST, socket->highest_sent, 0);
    socket_close(socket);
}

static void resend(struct socket *socket)
{
    socket->resend_at = 0;
    if (socket->resends++ == NET_RESENDS) {
        give_up(socket);
    } else if (socket->state == SYN_RECEIVED) {
        tcp_send_syn(socket);
    } else {
        /* One byte probes a window that is shut. */
        socket->send_next = socket->unacknowledged;
        send_within(socket, socket->window ? sg_min(socket->window, socket->mss) : 1);
        if (!socket->window)
            socket->send_next = socket->unacknowledged;
    }
}

void tcp_tick(struct socket *socket, uint32_t now)
{
    if (socket->owes_ack)
        tcp_send_ack(socket);
    if (socket->resend_at) {
        if (!is_before(now, socket->resend_at))
            resend(socket);
    } else if (!is_before(now, socket->deadline)) {
        if (socket->closing) {
            give_up(socket);
        } else if (!socket->timed_out) {
            socket->timed_out = true;
            socket_changed(socket);
        }
    }
}
