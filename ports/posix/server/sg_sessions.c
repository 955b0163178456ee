/*
 * One connection of the posix server. Its thread blocks on the socket itself, which costs a call no
 * system call beyond the two of a bare round trip. Nothing that a client sends is trusted.
 */
#include "sg_server.h"

#include <stdatomic.h>

#define HELLO_SECONDS 10

struct connection {
    struct sg_session session; /* first, so that sg_system_wake() finds the rest */
    int fd;
    uint64_t token;
    atomic_bool owes_answer;
    enum { NOTHING, REQUEST, END } read_ahead; /* what came in place of a suspended call */
    struct connection *next;
    struct sg_buffers buffers;
    struct {
        struct sg_request request;
        uint8_t pages[2 * SG_BUFFER_BYTES];
    } in;
    struct {
        struct sg_response response;
        uint8_t page[SG_BUFFER_BYTES];
    } out;
};

static pthread_mutex_t connections_mutex = PTHREAD_MUTEX_INITIALIZER;
static struct connection *connections;

/* By client: the token of the process that has that number. Used only inside the service. */
static uint64_t tokens[SG_MAX_COMPONENTS];

/* It never waits: a client that does not read must not hold up the others. */
static bool deliver(const struct connection *connection, const void *message, size_t bytes)
{
    return send(connection->fd, message, bytes, MSG_DONTWAIT | MSG_NOSIGNAL) == (ssize_t)bytes;
}

static void notify(const struct connection *connection, enum sg_notice notice)
{
    deliver(connection, &(uint8_t){(uint8_t)notice}, 1);
}

void sg_system_wake(struct sg_session *session)
{
    notify((struct connection *)session, SG_WOKEN);
}

void sg_reassure_clients(void)
{
    pthread_mutex_lock(&connections_mutex);
    for (struct connection *each = connections; each; each = each->next) {
        if (atomic_load_explicit(&each->owes_answer, memory_order_relaxed))
            notify(each, SG_STILL_BUSY);
    }
    pthread_mutex_unlock(&connections_mutex);
}

/* Gives the message's whole length, even if that is more than `room`, or 0 at the end. */
static size_t receive(struct connection *connection, void *message, size_t room)
{
    ssize_t bytes;

    atomic_store_explicit(&connection->owes_answer, false, memory_order_relaxed);
    do
        bytes = recv(connection->fd, message, room, MSG_TRUNC);
    while (bytes < 0 && errno == EINTR);
    atomic_store_explicit(&connection->owes_answer, bytes > 0, memory_order_relaxed);
    return bytes < 0 ? 0 : (size_t)bytes;
}

static void limit_waits(const struct connection *connection, time_t seconds)
{
    struct timeval limit = {.tv_sec = seconds};

    setsockopt(connection->fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
}

/* A client owns a number if it has locked that number's byte. */
static bool owns(pid_t client, uint32_t number, uint32_t limit, off_t byte)
{
    return number > 0 && number < limit && sg_locker_of(sg_folder()->numbers_fd, byte, 1) == client;
}

static enum sg_notice judge(const struct connection *connection, const struct sg_hello *hello)
{
    struct ucred peer;
    socklen_t bytes = sizeof peer;

    /* With SG_ACCESS=group, the socket's own permissions have decided. */
    if (getsockopt(connection->fd, SOL_SOCKET, SO_PEERCRED, &peer, &bytes) != 0 ||
        (peer.uid != geteuid() && !sg_folder()->admits_group))
        return SG_WRONG_USER;
    if (hello->protocol != SG_PROTOCOL || hello->word_bytes != sizeof(sg_word) ||
        hello->tick_us != SG_TICK_US ||
        hello->fingerprint != connection->session.service->interface.fingerprint)
        return SG_WRONG_BUILD;
    if (!owns(peer.pid, hello->client, SG_MAX_COMPONENTS, SG_CLIENT_BYTE(hello->client)) ||
        !owns(peer.pid, hello->thread, SG_MAX_THREADS, SG_THREAD_BYTE(hello->thread)))
        return SG_WRONG_NUMBERS;
    return SG_WELCOME;
}

static bool greet(struct connection *connection)
{
    struct sg_hello hello = {0};
    enum sg_notice verdict = SG_WRONG_BUILD;
    size_t bytes;

    limit_waits(connection, HELLO_SECONDS);
    bytes = receive(connection, &hello, sizeof hello);
    if (bytes == 0)
        return false;
    limit_waits(connection, 0);
    sg_enter_service();
    if (bytes == sizeof hello)
        verdict = judge(connection, &hello);
    if (verdict == SG_WELCOME) {
        connection->session.client = (uint8_t)hello.client;
        connection->session.thread = (uint8_t)hello.thread;
        connection->token = hello.token;
        /* The number's last owner may be dead, with the end of its connections still unread. */
        if (tokens[hello.client] && tokens[hello.client] != hello.token)
            sg_dispatch_bury(hello.client);
        tokens[hello.client] = hello.token;
    }
    sg_leave_service();
    notify(connection, verdict);
    return verdict == SG_WELCOME;
}

static bool has_its_number(const struct connection *connection)
{
    return tokens[connection->session.client] == connection->token;
}

/*
 * Leaves the service until the next request has come. False at the end of the connection, or for a
 * message whose lengths do not add up.
 */
static bool await_request(struct connection *connection)
{
    const struct sg_request *request = &connection->in.request;
    size_t bytes;

    sg_leave_service();
    bytes = receive(connection, &connection->in, sizeof connection->in);
    sg_enter_service();
    return bytes >= sizeof *request && sg_pages_fit(request) &&
           bytes == sizeof *request + request->request_bytes + request->inout_bytes &&
           has_its_number(connection);
}

/* The connection's thread would be reading its socket anyway, so it keeps the call's stack. */
bool sg_system_suspend(struct sg_session *session, const struct sg_response *wait)
{
    struct connection *connection = (struct connection *)session;
    struct sg_request suspended = connection->in.request;

    if (!deliver(connection, wait, sizeof *wait) || !await_request(connection))
        connection->read_ahead = END;
    else if (memcmp(&suspended, &connection->in.request, sizeof suspended) != 0)
        connection->read_ahead = REQUEST;
    return connection->read_ahead == NOTHING;
}

/* The answer leaves before the next call enters, so it cannot be overtaken by a wakeup. */
static bool answer(struct connection *connection)
{
    const struct sg_request *request = &connection->in.request;
    struct sg_response *response = &connection->out.response;
    size_t page_bytes;

    memcpy(connection->buffers.request, connection->in.pages, request->request_bytes);
    memcpy(connection->buffers.reply, connection->in.pages + request->request_bytes,
           request->inout_bytes);
    connection->read_ahead = NOTHING;
    sg_dispatch(&connection->session, request, response);
    if (connection->read_ahead != NOTHING)
        return connection->read_ahead == REQUEST;
    page_bytes = response->status == SG_DONE ? request->reply_bytes : 0;
    memcpy(connection->out.page, connection->buffers.reply, page_bytes);
    return deliver(connection, &connection->out, sizeof *response + page_bytes);
}

static void serve_requests(struct connection *connection)
{
    sg_enter_service();
    while ((connection->read_ahead == REQUEST || await_request(connection)) && answer(connection))
        continue;
    /* A client keeps all of its connections for as long as it lives. */
    sg_dispatch_leave(&connection->session);
    if (has_its_number(connection))
        sg_dispatch_bury(connection->session.client);
    sg_leave_service();
}

static void *run_session(void *argument)
{
    struct connection *connection = argument, **link;

    pthread_mutex_lock(&connections_mutex);
    connection->next = connections;
    connections = connection;
    pthread_mutex_unlock(&connections_mutex);

    if (greet(connection))
        serve_requests(connection);

    pthread_mutex_lock(&connections_mutex);
    for (link = &connections; *link != connection;)
        link = &(*link)->next;
    *link = connection->next;
    pthread_mutex_unlock(&connections_mutex);
    close(connection->fd);
    free(connection);
    return NULL;
}

void sg_start_session(struct sg_service *service, int fd)
{
    struct connection *connection = calloc(1, sizeof *connection);

    if (connection) {
        connection->session.service = service;
        connection->session.buffers = &connection->buffers;
        connection->fd = fd;
        if (sg_start_thread(run_session, connection))
            return;
    }
    /* The client will try again. */
    free(connection);
    close(fd);
}
