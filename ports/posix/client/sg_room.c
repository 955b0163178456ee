/*
 * A link's lock, and the room: a mapped file that the clients of a shared or an eager interface
 * have in common. A member locks the byte of its number, so the others can tell that it lives.
 */
#include "sg_client.h"

#include <poll.h>

#include "sg_port.h"

/*
 * Records point to each other, so a ledger lies at one address in every client. Linux leaves this
 * range free in programs of 32 and of 64 bits, and so do the sanitizers.
 */
#define LEDGERS_START 0x60000000u
#define LEDGERS_BYTES 0x1f000000u
#define LEDGER_ALIGNMENT 0x10000u
#define PLACES_TO_TRY 64

/* How often a client looks for dead members, if nothing suggests that there is one. */
#define SEARCH_MS 50

struct room_header {
    uint64_t boot, fingerprint, bytes, word_bytes;
    uint64_t address; /* where it must be mapped, or 0 for anywhere */
};

struct sg_room {
    struct room_header header;
    pthread_mutex_t mutex;
    _Atomic uint64_t rebuilt_in[SG_MAX_COMPONENTS]; /* eager: the life that has a member's table */
    _Alignas(16) uint8_t ledger[];
};

/* With priority inheritance an unlock hands the mutex on, so a busy thread starves no other. */
void sg_init_mutex(pthread_mutex_t *mutex, bool is_shared)
{
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    if (is_shared) {
        pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
        pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    }
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(mutex, &attributes) != 0) {
        pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_NONE);
        pthread_mutex_init(mutex, &attributes);
    }
    pthread_mutexattr_destroy(&attributes);
}

/* An address that no other ledger of this folder has been given lately, or 0. */
static uint64_t next_place(size_t bytes)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    const off_t at = offsetof(struct sg_numbers, ledger_bytes);
    uint64_t taken = 0, end;
    int fd = sg_folder()->numbers_fd;
    bool is_noted;

    pthread_mutex_lock(&mutex);
    sg_lock_byte(fd, F_SETLKW, F_WRLCK, SG_GUARD_BYTE);
    if (pread(fd, &taken, sizeof taken, at) < 0 || taken + bytes > LEDGERS_BYTES)
        taken = 0;
    end = (taken + bytes + LEDGER_ALIGNMENT) / LEDGER_ALIGNMENT * LEDGER_ALIGNMENT;
    is_noted = pwrite(fd, &end, sizeof end, at) == (ssize_t)sizeof end;
    sg_lock_byte(fd, F_SETLK, F_UNLCK, SG_GUARD_BYTE);
    pthread_mutex_unlock(&mutex);
    return is_noted ? LEDGERS_START + taken : 0;
}

static struct sg_room *map_room(int fd, const struct room_header *header)
{
    void *wanted = (void *)(uintptr_t)header->address;
    void *room = mmap(wanted, (size_t)header->bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

    if (room == MAP_FAILED)
        return NULL;
    if (!wanted || room == wanted)
        return room;
    munmap(room, (size_t)header->bytes);
    errno = EADDRINUSE;
    return NULL;
}

static struct sg_room *make_room(const struct sg_link *link, int fd, struct room_header header)
{
    struct sg_room *room = NULL;

    if (ftruncate(fd, 0) != 0 || (errno = posix_fallocate(fd, 0, (off_t)header.bytes)) != 0)
        return NULL;
    for (int tries = 0; !room && tries < PLACES_TO_TRY; tries++) {
        if (link->interface.is_shared && !(header.address = next_place((size_t)header.bytes)))
            return NULL;
        room = map_room(fd, &header);
    }
    if (room)
        room->header = header;
    return room;
}

/* The file is guarded. Gives null, or why the room cannot be entered. */
static const char *enter_room(struct sg_channel *channel, int fd, uint8_t client)
{
    const struct sg_link *link = channel->link;
    struct room_header found = {0}, own = {.boot = sg_folder()->numbers.boot,
                                           .fingerprint = link->interface.fingerprint,
                                           .bytes = channel->room_bytes,
                                           .word_bytes = sizeof(sg_word)};
    bool is_alone = sg_locker_of(fd, 1, SG_MAX_COMPONENTS) < 0;
    bool is_same = pread(fd, &found, sizeof found, 0) > 0 &&
                   memcmp(&found, &own, offsetof(struct room_header, address)) == 0 &&
                   lseek(fd, 0, SEEK_END) >= (off_t)own.bytes;
    struct sg_room *room = is_same ? map_room(fd, &found) : NULL;

    if (!is_same && !is_alone)
        return "its other clients were built from another IDL file, word size or capacity";
    /* What dead members left is kept where possible, so that their descriptors get their end. */
    if (!room && is_alone)
        room = make_room(link, fd, own);
    if (!room || !sg_lock_byte(fd, F_SETLK, F_WRLCK, client))
        return strerror(errno);
    if (is_alone)
        sg_init_mutex(&room->mutex, true);
    channel->room = room;
    return NULL;
}

static void announce_rebuilt(const struct sg_link *link, uint64_t life)
{
    atomic_store(&link->system.channel->room->rebuilt_in[sg_self()], life);
}

/* The upcall of an eager interface: this thread rebuilds the table after each of its faults. */
static void *attend(void *argument)
{
    struct sg_link *link = argument;

    for (;;) {
        struct pollfd end = {.events = POLLIN};
        uint64_t life;

        sg_hold_link(link);
        life = sg_rebuild_link(link);
        /* A table that cannot be rebuilt must not hold up the other clients. */
        announce_rebuilt(link, link->own_view.life);
        end.fd = link->system.channel->sockets[sg_thread()];
        sg_release_with(0);
        poll(&end, 1, life ? -1 : 1000);
    }
    return NULL;
}

static void start_attendant(struct sg_link *link)
{
    sigset_t all, before;
    pthread_t thread;

    /* The program's signals go to its own threads. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    if (pthread_create(&thread, NULL, attend, link) == 0)
        pthread_detach(thread);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static void join(struct sg_channel *channel)
{
    struct sg_link *link = channel->link;
    bool is_shared = link->interface.is_shared;
    size_t ledger_bytes = is_shared ? sizeof(struct sg_ledger) + link->table_bytes : 0;
    uint8_t client = sg_system_caller()->client;
    int fd = client ? sg_open_in_folder(link->interface.name, ".clients") : -1;
    const char *problem;

    channel->room_fd = fd;
    channel->room_bytes = sizeof(struct sg_room) + ledger_bytes;
    if (fd >= 0 && sg_lock_byte(fd, F_SETLKW, F_WRLCK, SG_GUARD_BYTE))
        problem = enter_room(channel, fd, client);
    else
        problem = client ? strerror(errno) : NULL;
    sg_lock_byte(fd, F_SETLK, F_UNLCK, SG_GUARD_BYTE);
    if (problem)
        sg_report(channel, "cannot use %s/%s.clients: %s", sg_folder()->path, link->interface.name,
                  problem);
    /* With no room every call fails, but the stubs still need a table to look at. */
    if (is_shared)
        link->ledger = channel->room ? (void *)channel->room->ledger : calloc(1, ledger_bytes);
    else if (channel->room)
        start_attendant(link);
    sg_assert(link->ledger || !is_shared);
    channel->has_predecessor = true;
}

void sg_forget_room(struct sg_channel *channel)
{
    if (channel->room)
        munmap(channel->room, channel->room_bytes);
    if (atomic_exchange(&channel->has_joined, false) && channel->room_fd >= 0)
        close(channel->room_fd);
    channel->room = NULL;
    channel->link->ledger = NULL;
}

static pthread_mutex_t *mutex_of(const struct sg_link *link)
{
    struct sg_channel *channel = link->system.channel;

    return link->interface.is_shared && channel->room ? &channel->room->mutex : &channel->mutex;
}

/* A thread cannot be cancelled while it has the lock, as its call would stay half tracked. */
void sg_system_lock(struct sg_link *link)
{
    struct sg_channel *channel = link->system.channel;
    int cancel_state, error;

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    if (sg_needs_room(link) && !atomic_load(&channel->has_joined)) {
        pthread_mutex_lock(&channel->mutex);
        if (!atomic_load(&channel->has_joined))
            join(channel);
        atomic_store(&channel->has_joined, true);
        pthread_mutex_unlock(&channel->mutex);
    }
    error = pthread_mutex_lock(mutex_of(link));
    if (error == EOWNERDEAD)
        error = pthread_mutex_consistent(mutex_of(link));
    sg_assert(error == 0);
    channel->cancel_state = cancel_state;
}

void sg_system_unlock(struct sg_link *link)
{
    int cancel_state = link->system.channel->cancel_state;

    pthread_mutex_unlock(mutex_of(link));
    pthread_setcancelstate(cancel_state, NULL);
}

static bool is_another_member(const struct sg_channel *channel, uint32_t client)
{
    return sg_locker_of(channel->room_fd, client, 1) >= 0;
}

uint32_t sg_system_dead_client(struct sg_link *link, bool is_urgent)
{
    struct sg_channel *channel = link->system.channel;
    uint32_t self = sg_system_caller()->client;
    uint64_t now = sg_nanoseconds();

    /* This is the first lock since joining, so the process has made nothing yet. */
    if (channel->has_predecessor) {
        channel->has_predecessor = false;
        if (link->ledger->has_created[self])
            return self;
    }
    if (!is_urgent && now < channel->next_search)
        return 0;
    channel->next_search = now + SEARCH_MS * SG_MS;
    for (uint32_t client = 1; client < SG_MAX_COMPONENTS; client++) {
        if (link->ledger->has_created[client] && client != self &&
            !is_another_member(channel, client))
            return client;
    }
    return 0;
}

bool sg_system_await_clients(struct sg_link *link)
{
    const struct sg_channel *channel = link->system.channel;
    uint64_t limit = sg_folder()->hang_ms * SG_MS, start = sg_nanoseconds();

    if (!sg_is_link_current(link))
        return false;
    announce_rebuilt(link, link->own_view.life);
    for (uint32_t client = 1; client < SG_MAX_COMPONENTS; client++) {
        while (atomic_load(&channel->room->rebuilt_in[client]) != link->own_view.life &&
               is_another_member(channel, client)) {
            uint64_t waited = sg_nanoseconds() - start;

            /* A client that is stopped rebuilds its table when it runs again. */
            if (limit > 0 && waited > limit)
                break;
            sg_pause(SG_MS / 10 + (waited < 100 * SG_MS ? waited / 10 : 10 * SG_MS));
            if (!sg_is_link_current(link))
                return false;
        }
    }
    return true;
}
