/* What the files of the posix client share. */
#ifndef SG_CLIENT_H
#define SG_CLIENT_H

#include "sg_posix.h"

#include <stdatomic.h>

/* This process's use of one interface. */
struct sg_channel {
    struct sg_link *link;
    struct sg_channel *next;
    pthread_mutex_t mutex;       /* guards the rest, until a shared interface has its room */
    int cancel_state;            /* of the thread that has the lock */
    int sockets[SG_MAX_THREADS]; /* by thread, or -1 */
    atomic_bool has_complained;

    /* For an interface that is shared or eager: see sg_room.c. */
    atomic_bool has_joined;
    struct sg_room *room; /* null if it could not be joined */
    size_t room_bytes;
    int room_fd;
    bool has_predecessor; /* a dead client with this one's number has left descriptors */
    uint64_t next_search;
};

/* Tells this process from earlier ones that had its client number. */
uint64_t sg_token(void);
/* Gives the thread its numbers if it has none yet. Gives null, or why there are none to be had. */
const char *sg_take_numbers(struct sg_caller *caller);

/* Says why calls fail, once until one works again. */
__attribute__((format(printf, 2, 3))) void sg_report(struct sg_channel *channel, const char *format,
                                                     ...);

void sg_init_mutex(pthread_mutex_t *mutex, bool is_shared);
/* In the child of a fork: forgets the room without a change to it. */
void sg_forget_room(struct sg_channel *channel);

static inline bool sg_needs_room(const struct sg_link *link)
{
    return link->rebuild != NULL;
}

#endif
