/* The table of connections, and their pages. */
#include "socket.h"
#include "event.h"
#include "mm.h"

#define BUCKETS 251

struct socket sockets[NET_SOCKETS];
struct listener listener;
static struct socket *buckets[BUCKETS];

/* Where the connection with `peer` is linked in, or would be. */
static struct socket **locate(const struct peer *peer)
{
    struct socket **link = &buckets[(peer->address ^ peer->port) % BUCKETS];

    while (*link && ((*link)->peer.port != peer->port || (*link)->peer.address != peer->address ||
                     (*link)->peer.local_port != peer->local_port))
        link = &(*link)->next_in_bucket;
    return link;
}

struct socket *socket_find(const struct peer *peer)
{
    return *locate(peer);
}

/* Going round in turn makes the TIME_WAIT that gives way one of the oldest. */
struct socket *socket_create(const struct peer *peer)
{
    static uint32_t turn;

    for (uint32_t tried = 0; tried < NET_SOCKETS; tried++) {
        uint32_t id = turn++ % NET_SOCKETS;
        struct socket *socket = &sockets[id];

        if (socket->state == TIME_WAIT)
            socket_close(socket);
        if (socket->state != CLOSED || socket->holder != NOBODY)
            continue;
        *socket = (struct socket){.peer = *peer, .id = (uint8_t)id, .state = SYN_RECEIVED};
        return *locate(peer) = socket;
    }
    return NULL;
}

static long page_name(uint32_t component, const struct socket *socket, uint32_t page)
{
    return (long)SG_PAGE_NAME(component, (char *)pages_of(socket->id) + page * SG_PAGE_SIZE);
}

/* The image has frames for every page of every socket. */
void socket_add_page(struct socket *socket)
{
    sg_assert(mman_get_page(page_name(sg_self(), socket, socket->page_count++)) > 0);
}

void socket_lend_page(const struct socket *socket, uint32_t page)
{
    sg_assert(mman_alias_page(page_name(sg_self(), socket, page),
                              page_name(listener.client, socket, page)) > 0);
}

void socket_enqueue(struct socket *socket)
{
    socket->holder = BACKLOG;
    *(listener.first ? &listener.last->next_in_backlog : &listener.first) = socket;
    listener.last = socket;
    sg_assert(evt_trigger(listener.event) == 0);
}

/* Tells the client, if it asked. Once it has let go, pages stay only while they may be resent. */
void socket_changed(struct socket *socket)
{
    if (socket->event) {
        sg_assert(evt_trigger(socket->event) == 0);
        socket->event = 0;
    }
    if (socket->holder != NOBODY ||
        (socket->state == OPEN && is_before(socket->unacknowledged, socket->end)))
        return;
    while (socket->page_count)
        sg_assert(mman_release_page(page_name(sg_self(), socket, --socket->page_count)) == 0);
}

void socket_close(struct socket *socket)
{
    *locate(&socket->peer) = socket->next_in_bucket;
    socket->state = CLOSED;
    socket_changed(socket);
}
