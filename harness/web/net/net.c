/* The stack's interface and its two threads. It is preemptible, and one lock guards it all. */
#include "lock.h"
#include "nic.h"
#include "socket.h"
#include "timer.h"

#define CLOCK_PERIOD 10

static long lock;

void net_receiver(void);
void net_clock(void);

static void enter(void)
{
    sg_assert(lock_take(lock) == 0);
}

static long leave(long result)
{
    link_flush();
    sg_assert(lock_release(lock) == 0);
    return result;
}

void component_init(void)
{
    lock = lock_alloc();
    sg_assert(lock > 0);
    link_init();
}

void net_receiver(void)
{
    for (uint32_t next = 0;;) {
        int32_t count = nic_receive();

        sg_assert(count > 0);
        enter();
        while (count--)
            link_input(&nic_rings()->received[next++ % RECEIVED_FRAMES]);
        leave(0);
    }
}

void net_clock(void)
{
    long timer = timer_create(CLOCK_PERIOD, (long)sg_now());

    for (;;) {
        uint32_t now;

        sg_assert(timer_wait(timer) > 0);
        enter();
        now = sg_now();
        for (struct socket *socket = sockets; socket < sockets + NET_SOCKETS; socket++) {
            if (socket->state != CLOSED)
                tcp_tick(socket, now);
        }
        leave(0);
    }
}

/* While components start nothing else runs, and the thread that starts them can hold no lock. */
int net_listen_impl(int port, long event)
{
    if (port <= 0 || port > UINT16_MAX || event <= 0)
        return -SG_EINVAL;
    if (sg_thread() != SG_IDLE_THREAD)
        return -SG_EPERM;
    if (listener.client)
        return -SG_EBUSY;
    listener = (struct listener){.client = sg_caller(), .port = swap16(port), .event = event};
    return 0;
}

long net_accept_impl(void)
{
    struct socket *socket;

    if (sg_caller() != listener.client)
        return -SG_EPERM;
    enter();
    socket = listener.first;
    if (!socket)
        return leave(-SG_EAGAIN);
    listener.first = socket->next_in_backlog;
    socket->holder = CLIENT;
    socket_lend_page(socket, 0);
    return leave(socket->id);
}

/* Only the client changes this, so it needs no lock. */
static bool is_callers(long id)
{
    return (uint32_t)id < NET_SOCKETS && sockets[id].holder == CLIENT &&
           sg_caller() == listener.client;
}

static long receive(struct socket *socket, long event)
{
    char *in = pages_of(socket->id)->in;

    if (socket->state == CLOSED)
        return -NET_ERESET;
    if (socket->timed_out)
        return -NET_ETIMEDOUT;
    if (socket->delivered) {
        socket->received -= socket->delivered;
        memmove(in, in + socket->delivered, socket->received);
        /* The window has grown, and the peer may be waiting for that. */
        tcp_send_ack(socket);
    }
    socket->delivered = socket->received;
    if (socket->received || socket->peer_closed)
        return (long)socket->received;
    socket->event = event;
    return -SG_EAGAIN;
}

long net_receive_impl(long id, long event)
{
    if (!is_callers(id))
        return -SG_EBADF;
    enter();
    return leave(receive(&sockets[id], event));
}

static uint32_t out_bytes(const struct socket *socket)
{
    return socket->page_count * SG_PAGE_SIZE - IN_BYTES;
}

static long reserve(struct socket *socket, uint32_t length, long event)
{
    if (socket->state == CLOSED)
        return -NET_ERESET;
    if (socket->unacknowledged != socket->end) {
        socket->event = event;
        return -SG_EAGAIN;
    }
    while (out_bytes(socket) < length) {
        socket_add_page(socket);
        socket_lend_page(socket, socket->page_count - 1u);
    }
    return 0;
}

int net_reserve_impl(long id, uint32_t length, long event)
{
    if (!is_callers(id))
        return -SG_EBADF;
    if (length > OUT_BYTES)
        return -SG_E2BIG;
    enter();
    return leave(reserve(&sockets[id], length, event));
}

static long append(struct socket *socket, uint32_t length)
{
    if (socket->state == CLOSED)
        return -NET_ERESET;
    if (!length)
        return 0;
    if (length > out_bytes(socket) || socket->unacknowledged != socket->end)
        return -SG_EINVAL;
    socket->start = socket->end;
    socket->end += length;
    return 0;
}

int net_send_impl(long id, uint32_t length, int last)
{
    struct socket *socket;
    long result;

    if (!is_callers(id))
        return -SG_EBADF;
    socket = &sockets[id];
    enter();
    result = append(socket, length);
    if (last) {
        socket->holder = NOBODY;
        socket->closing = true;
        socket->received = 0;
        socket->event = 0;
        socket_changed(socket);
    }
    if (socket->state != CLOSED)
        tcp_send_data(socket);
    return leave(result);
}
