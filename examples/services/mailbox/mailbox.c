/* Each change to a queue is also written to the resource data, and opening reads back what is
 * there. */
#include "mailbox_server.h"

struct message {
    int length;
    char text[MESSAGE_MAX_BYTES];
};

struct queue {
    uint32_t sent, received;
    struct message ring[MAILBOX_MAX_DEPTH];
};

struct mailbox {
    uint32_t depth; /* 0 while it is closed */
    struct queue queue;
    sg_waiters waiters;
};

static struct mailbox mailboxes[MAILBOXES];

static struct mailbox *find(int box)
{
    return (uint32_t)box < MAILBOXES && mailboxes[box].depth ? &mailboxes[box] : NULL;
}

/* Opening has reserved the room, so this cannot fail. */
static void keep(int box, const void *part, uint32_t bytes)
{
    uint32_t offset = (uint32_t)((const char *)part - (const char *)&mailboxes[box].queue);

    sg_assert(mailbox_resource_write((uint32_t)box, offset, part, bytes) == (int32_t)bytes);
}

int mailbox_open_impl(int box, int depth)
{
    struct queue *queue;
    int32_t result;

    if ((uint32_t)box >= MAILBOXES || depth < 1 || depth > MAILBOX_MAX_DEPTH)
        return -SG_EINVAL;
    if (find(box))
        return -SG_EEXIST;
    queue = &mailboxes[box].queue;
    queue->sent = queue->received = 0;
    result = mailbox_resource_read((uint32_t)box, 0, queue, sizeof *queue);
    if (result == 0)
        result = mailbox_resource_write((uint32_t)box, 0, queue, sizeof *queue);
    if (result < 0)
        return result;
    mailboxes[box].depth = (uint32_t)depth;
    return 0;
}

int mailbox_send_impl(int box, const char *text, int length)
{
    struct mailbox *mailbox = find(box);
    struct message *message;

    if (!mailbox)
        return -SG_EBADF;
    if (length > MESSAGE_MAX_BYTES)
        return -SG_E2BIG;
    while (mailbox->queue.sent - mailbox->queue.received == mailbox->depth)
        sg_wait(&mailbox->waiters, SG_NO_THREAD);

    message = &mailbox->queue.ring[mailbox->queue.sent++ % MAILBOX_MAX_DEPTH];
    message->length = length;
    memcpy(message->text, text, (size_t)length);
    keep(box, message, sizeof *message);
    keep(box, &mailbox->queue.sent, sizeof mailbox->queue.sent);
    sg_wake(&mailbox->waiters);
    return length;
}

int mailbox_receive_impl(int box, char *text, int room)
{
    struct mailbox *mailbox = find(box);
    const struct message *message;

    if (!mailbox)
        return -SG_EBADF;
    while (mailbox->queue.sent == mailbox->queue.received)
        sg_wait(&mailbox->waiters, SG_NO_THREAD);

    message = &mailbox->queue.ring[mailbox->queue.received % MAILBOX_MAX_DEPTH];
    if (message->length > room)
        return -SG_E2BIG;
    memcpy(text, message->text, (size_t)message->length);
    mailbox->queue.received++;
    keep(box, &mailbox->queue.received, sizeof mailbox->queue.received);
    sg_wake(&mailbox->waiters);
    return message->length;
}

int mailbox_close_impl(int box)
{
    struct mailbox *mailbox = find(box);

    if (!mailbox)
        return -SG_EBADF;
    if (mailbox->waiters.inside)
        return -SG_EBUSY;
    sg_assert(mailbox_resource_truncate((uint32_t)box, 0) == 0);
    mailbox->depth = 0;
    return 0;
}
