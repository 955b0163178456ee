/*
 * The web server: one request a connection, each file read from the file system.
 *
 * Workers wait on one group of events. A connection's event fires once for each -SG_EAGAIN, so one
 * worker at a time has the connection, and a slow peer holds none. After -SG_EAGAIN or the last
 * send, another worker may have it already.
 */
#include "../net/pages.h"
#include "event.h"
#include "files.h"
#include "net.h"
#include "response.h"

#define PORT 80

struct connection {
    long socket, event;
    long file;        /* 0 until the request has been read */
    uint32_t written; /* bytes of the head that are in `out` and not sent */
    uint32_t left;    /* bytes of the file to read */
    struct request request;
};

static struct connection connections[NET_SOCKETS];
static struct connection *by_event[EVENT_CAPACITY + 1];
static long group, listening;

void http_worker(void);

static void install(const struct sg_file *source)
{
    long file = fs_open(source->path, FS_CREATE);

    sg_assert(file > 0);
    for (uint32_t done = 0; done < source->size; done += FS_MAX_TRANSFER)
        sg_assert(
            fs_write(file, source->data + done, sg_min(source->size - done, FS_MAX_TRANSFER)) > 0);
    sg_assert(fs_close(file) == 0);
}

void component_init(void)
{
    for (const struct sg_file *file = sg_files; file->path; file++)
        install(file);
    group = evt_split(0, true);
    listening = evt_split(group, false);
    sg_assert(group > 0 && listening > 0 && net_listen(PORT, listening) == 0);
}

static void finish(struct connection *connection, uint32_t length)
{
    if (connection->file)
        sg_assert(fs_close(connection->file) == 0);
    sg_assert(evt_free(connection->event) == 0);
    (void)net_send(connection->socket, length, true);
}

static void refuse(struct connection *connection, enum status status)
{
    finish(connection,
           write_error(pages_of(connection->socket)->out, status, !connection->request.is_head));
}

static bool read_file(long file, char *out, uint32_t length)
{
    for (uint32_t done = 0; done < length; done += FS_MAX_TRANSFER) {
        long piece = sg_min(length - done, FS_MAX_TRANSFER);

        if (fs_read(file, out + done, piece) != piece)
            return false;
    }
    return true;
}

/* A failure from here on can only show as a body that is cut short. */
static void send_file(struct connection *connection)
{
    for (;;) {
        uint32_t head = connection->written, length = sg_min(head + connection->left, OUT_BYTES);
        int32_t result = head && length <= FIRST_OUT_BYTES
                             ? 0
                             : net_reserve(connection->socket, length, connection->event);

        if (result == -SG_EAGAIN)
            return;
        if (result < 0 ||
            !read_file(connection->file, pages_of(connection->socket)->out + head, length - head))
            return finish(connection, 0);
        connection->written = 0;
        connection->left -= length - head;
        if (!connection->left)
            return finish(connection, length);
        (void)net_send(connection->socket, length, false);
    }
}

static void answer(struct connection *connection)
{
    const struct request *request = &connection->request;
    long file = request->path[0] ? fs_open(request->path, 0) : -SG_ENOENT, size;

    if (file < 0)
        return refuse(connection, file == -SG_ENOENT ? NOT_FOUND : INTERNAL_ERROR);
    connection->file = file;
    size = fs_size(file);
    if (size < 0)
        return refuse(connection, INTERNAL_ERROR);
    connection->written = write_file_head(pages_of(connection->socket)->out, request->path, size);
    connection->left = request->is_head ? 0 : size;
    send_file(connection);
}

static void read_request(struct connection *connection)
{
    enum status status = INCOMPLETE;

    while (status == INCOMPLETE) {
        long length = net_receive(connection->socket, connection->event);

        if (length == -SG_EAGAIN)
            return;
        if (length > 0)
            status = request_read(&connection->request, pages_of(connection->socket)->in, length);
        else if (length == -NET_ERESET || !connection->request.head_length)
            return finish(connection, 0);
        else
            status = length == -NET_ETIMEDOUT ? REQUEST_TIMEOUT : BAD_REQUEST;
    }
    if (status == OK)
        answer(connection);
    else
        refuse(connection, status);
}

static struct connection *accept(void)
{
    long socket = net_accept(), event = evt_split(group, false);
    struct connection *connection;

    sg_assert(socket >= 0 && event > 0 && event <= EVENT_CAPACITY);
    connection = by_event[event] = &connections[socket];
    connection->socket = socket;
    connection->event = event;
    connection->file = 0;
    request_start(&connection->request);
    return connection;
}

void http_worker(void)
{
    for (;;) {
        long event = evt_wait(group);
        struct connection *connection;

        sg_assert(event > 0 && event <= EVENT_CAPACITY);
        connection = event == listening ? accept() : by_event[event];
        if (connection->file)
            send_file(connection);
        else
            read_request(connection);
    }
}
