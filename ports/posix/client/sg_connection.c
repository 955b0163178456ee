/* A thread's connection to a server: its end is the server's fault. No length in it is trusted. */
#include "sg_client.h"

#include <poll.h>

/* A client looks for a server that is down after a tenth of the time that it has been so. */
#define SHORTEST_PAUSE (SG_MS / 20)
#define LONGEST_PAUSE (50 * SG_MS)
#define PATIENCE (5000 * SG_MS) /* after which it says what it waits for */

/* A sleeper calls again after this long, which ends a wait whose wakeup was lost. */
#define SLEEP_MS 500

static int *socket_of(const struct sg_link *link, const struct sg_caller *caller)
{
    return &link->system.channel->sockets[caller->thread];
}

static enum sg_delivery hang_up(int *fd, enum sg_delivery why)
{
    int open_fd = *fd;

    *fd = -1;
    close(open_fd);
    return why;
}

/* How long a server may be silent. Its own watchdog covers all but a stop of the whole process. */
static uint64_t silence_ms(void)
{
    uint64_t limit = sg_folder()->hang_ms;

    return limit > 0 && limit < 4 * SG_BUSY_MS ? 4 * SG_BUSY_MS : limit;
}

static struct ucred peer_of(int fd)
{
    struct ucred peer = {.uid = (uid_t)-1};

    getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    return peer;
}

/* False if it has ended already, and a child that it forked keeps the connection open. */
static bool end_silent_server(const struct sg_link *link, int fd)
{
    int kept = sg_open_in_folder(link->interface.name, ".kept");
    pid_t server = peer_of(fd).pid;
    bool has_ended = kept >= 0 && sg_locker_of(kept, SG_GUARD_BYTE, 1) != server;

    if (kept >= 0)
        close(kept);
    /* Its process id may be another program's by now. */
    if (has_ended)
        return false;
    if (server > 0 && kill(server, SIGKILL) == 0)
        sg_complain(link->interface.name,
                    "the server was silent for %lu ms (SG_HANG_MS), and has been killed",
                    (unsigned long)silence_ms());
    else
        sg_report(link->system.channel, "the server is silent, and this client cannot end it");
    return true;
}

/* Gives the length of the next message other than a wakeup or a sign of life, or 0 at the end. */
static size_t receive(const struct sg_link *link, int fd, struct iovec *parts, size_t count)
{
    const uint8_t *first = parts[0].iov_base;
    uint64_t interrupted_at = 0;

    for (;;) {
        struct msghdr message = {.msg_iov = parts, .msg_iovlen = count};
        ssize_t bytes = count == 1 ? recv(fd, parts[0].iov_base, parts[0].iov_len, MSG_TRUNC)
                                   : recvmsg(fd, &message, MSG_TRUNC);

        if (bytes >= 0 && (bytes != 1 || (*first != SG_WOKEN && *first != SG_STILL_BUSY)))
            return (size_t)bytes;
        if (bytes < 0 && errno != EINTR && errno != EAGAIN)
            return 0;
        /* Each signal starts the socket's own time limit afresh, so the clock decides then. */
        if (bytes < 0 && errno == EINTR) {
            struct pollfd ready = {.fd = fd, .events = POLLIN};

            interrupted_at = interrupted_at ? interrupted_at : sg_nanoseconds();
            if (!silence_ms() || sg_nanoseconds() - interrupted_at < silence_ms() * SG_MS ||
                poll(&ready, 1, 0) != 0)
                continue;
        }
        if (bytes < 0 && !end_silent_server(link, fd))
            return 0;
        interrupted_at = 0;
    }
}

static bool transmit(int fd, struct iovec *parts, size_t count)
{
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = count};
    ssize_t bytes;

    do
        bytes = count == 1 ? send(fd, parts[0].iov_base, parts[0].iov_len, MSG_NOSIGNAL)
                           : sendmsg(fd, &message, MSG_NOSIGNAL);
    while (bytes < 0 && errno == EINTR);
    return bytes > 0;
}

static enum sg_delivery refused(const struct sg_link *link, const char *why)
{
    sg_report(link->system.channel, "cannot call the server in %s: %s", sg_folder()->path, why);
    return SG_UNREACHABLE;
}

static enum sg_delivery greet(const struct sg_link *link, const struct sg_caller *caller, int fd)
{
    struct sg_hello hello = {.protocol = SG_PROTOCOL,
                             .tick_us = SG_TICK_US,
                             .fingerprint = link->interface.fingerprint,
                             .token = sg_token(),
                             .word_bytes = sizeof(sg_word),
                             .client = caller->client,
                             .thread = caller->thread};
    struct timeval limit = {.tv_sec = (time_t)(silence_ms() / 1000),
                            .tv_usec = (suseconds_t)(silence_ms() % 1000 * 1000)};
    uint8_t notice = 0;
    size_t bytes;

    if (peer_of(fd).uid != geteuid() && !sg_folder()->admits_group)
        return refused(link, "it is another user's, and SG_ACCESS is not group");
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    if (!transmit(fd, &(struct iovec){&hello, sizeof hello}, 1))
        return SG_LOST;
    bytes = receive(link, fd, &(struct iovec){&notice, 1}, 1);
    if (bytes != 1)
        return bytes == 0 ? SG_LOST : refused(link, "it is no server of superglue's");
    switch (notice) {
    case SG_WELCOME:
        return SG_DELIVERED;
    case SG_WRONG_USER:
        return refused(link, "it admits only its own user, as its SG_ACCESS is not group");
    case SG_WRONG_BUILD:
        return refused(link, "it was built from another IDL file, word size or SG_TICK_US");
    case SG_WRONG_NUMBERS:
        return refused(link, "the folder has been emptied since this client started");
    default:
        return refused(link, "it is no server of superglue's");
    }
}

/* One try. SG_LOST means that no server is there yet. */
static enum sg_delivery dial(const struct sg_link *link, const struct sg_caller *caller)
{
    struct sockaddr_un address = sg_address_of(link->interface.name);
    int *fd = socket_of(link, caller);
    enum sg_delivery result = SG_LOST;

    *fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (*fd < 0)
        return refused(link, strerror(errno));
    if (connect(*fd, (struct sockaddr *)&address, sizeof address) == 0)
        result = greet(link, caller, *fd);
    else if (errno != ENOENT && errno != ECONNREFUSED && errno != EINTR && errno != EAGAIN)
        result = refused(link, strerror(errno));
    return result == SG_DELIVERED ? result : hang_up(fd, result);
}

static enum sg_delivery await_server(const struct sg_link *link, struct sg_caller *caller)
{
    struct sg_channel *channel = link->system.channel;
    const char *problem = sg_take_numbers(caller);
    uint64_t start = sg_nanoseconds();
    enum sg_delivery result;

    if (problem)
        sg_report(channel, "%s", problem);
    if (problem || (sg_needs_room(link) && !channel->room))
        return SG_UNREACHABLE;
    while ((result = dial(link, caller)) == SG_LOST) {
        uint64_t waited = sg_nanoseconds() - start;

        if (waited > PATIENCE)
            sg_report(channel, "waiting for a server in %s", sg_folder()->path);
        sg_pause(waited / 10 < LONGEST_PAUSE ? waited / 10 + SHORTEST_PAUSE : LONGEST_PAUSE);
    }
    if (result == SG_DELIVERED)
        atomic_store(&channel->has_complained, false);
    return result;
}

enum sg_delivery sg_system_exchange(struct sg_link *link, struct sg_caller *caller,
                                    struct sg_response *response)
{
    struct sg_request *request = &caller->request;
    struct iovec out[] = {{request, sizeof *request},
                          {caller->buffers->request, request->request_bytes},
                          {caller->buffers->reply, request->inout_bytes}};
    struct iovec in[] = {{response, sizeof *response},
                         {caller->buffers->reply, request->reply_bytes}};
    size_t out_count = request->request_bytes || request->inout_bytes ? 3 : 1, bytes;
    int *fd = socket_of(link, caller);

    /* A request that could not be sent has done nothing, so the next server may have it. */
    while (*fd < 0 || !transmit(*fd, out, out_count)) {
        if (*fd >= 0)
            hang_up(fd, SG_LOST);
        if (await_server(link, caller) != SG_DELIVERED)
            return SG_UNREACHABLE;
        fd = socket_of(link, caller);
    }
    bytes = receive(link, *fd, in, request->reply_bytes ? 2 : 1);
    if (bytes == 0)
        return hang_up(fd, SG_LOST);
    if (bytes < sizeof *response ||
        bytes != sizeof *response + (response->status == SG_DONE ? request->reply_bytes : 0))
        return hang_up(fd, SG_GARBLED);
    return SG_DELIVERED;
}

/* The wakeup stays in the socket, and the next exchange skips it. */
void sg_system_sleep(struct sg_link *link, struct sg_caller *caller)
{
    struct pollfd ready = {.fd = *socket_of(link, caller), .events = POLLIN};
    int cancel_state;

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    poll(&ready, 1, SLEEP_MS);
    pthread_setcancelstate(cancel_state, NULL);
}
