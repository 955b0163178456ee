/*
 * The numbers of a client and of its threads. A number is a locked byte of a file, so it outlasts
 * the server and ends with the process. A thread that ends leaves its number and its connections to
 * the process's next.
 */
#include "sg_client.h"

#include <stdarg.h>

struct seat {
    struct sg_caller caller;
    struct sg_buffers buffers;
    struct seat *next_free;
};

static struct sg_channel *channels;
static pthread_key_t seat_key;
static _Thread_local struct seat *own_seat;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct seat *free_seats;
static uint8_t client;
static uint64_t token;
static bool has_thread[SG_MAX_THREADS]; /* the kernel would let a process lock its own byte again */

static void leave_seat(void *argument)
{
    struct seat *seat = argument;

    pthread_mutex_lock(&mutex);
    seat->next_free = free_seats;
    free_seats = seat;
    pthread_mutex_unlock(&mutex);
    own_seat = NULL;
}

__attribute__((noinline)) static void take_seat(void)
{
    pthread_mutex_lock(&mutex);
    own_seat = free_seats;
    if (own_seat)
        free_seats = own_seat->next_free;
    pthread_mutex_unlock(&mutex);
    if (!own_seat && !(own_seat = calloc(1, sizeof *own_seat)))
        abort();
    own_seat->caller.buffers = &own_seat->buffers;
    pthread_setspecific(seat_key, own_seat);
    sg_take_numbers(&own_seat->caller);
}

struct sg_caller *sg_system_caller(void)
{
    if (sg_unlikely(!own_seat))
        take_seat();
    return &own_seat->caller;
}

static bool lock_number(off_t byte)
{
    return sg_lock_byte(sg_folder()->numbers_fd, F_SETLK, F_WRLCK, byte);
}

const char *sg_take_numbers(struct sg_caller *caller)
{
    if (caller->thread)
        return NULL;
    if (sg_folder()->problem[0])
        return sg_folder()->problem;
    pthread_mutex_lock(&mutex);
    for (uint8_t number = 1; !client && number < SG_MAX_COMPONENTS; number++) {
        if (lock_number(SG_CLIENT_BYTE(number))) {
            client = number;
            token = sg_system_nonce();
        }
    }
    for (uint8_t number = 1; client && !caller->thread && number < SG_MAX_THREADS; number++) {
        if (!has_thread[number] && lock_number(SG_THREAD_BYTE(number))) {
            has_thread[number] = true;
            caller->thread = number;
        }
    }
    caller->client = client;
    pthread_mutex_unlock(&mutex);
    return caller->thread ? NULL : "254 threads already make calls through this runtime folder";
}

uint64_t sg_token(void)
{
    return token;
}

void sg_report(struct sg_channel *channel, const char *format, ...)
{
    char text[sizeof sg_folder()->problem];
    va_list values;

    if (atomic_exchange(&channel->has_complained, true))
        return;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    sg_complain(channel->link->interface.name, "%s", text);
}

static void start_channel(struct sg_channel *channel)
{
    sg_init_mutex(&channel->mutex, false);
    for (uint32_t thread = 0; thread < SG_MAX_THREADS; thread++)
        channel->sockets[thread] = -1;
}

static void before_fork(void)
{
    pthread_mutex_lock(&mutex);
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&mutex);
}

/* The child is a new client, with no numbers, connections or descriptors. */
static void after_fork_in_child(void)
{
    for (struct sg_channel *channel = channels; channel; channel = channel->next) {
        struct sg_link *link = channel->link;

        for (uint32_t thread = 0; thread < SG_MAX_THREADS; thread++) {
            if (channel->sockets[thread] >= 0)
                close(channel->sockets[thread]);
        }
        start_channel(channel);
        sg_forget_room(channel);
        link->own_view = (struct sg_view){0};
        if (link->table)
            memset(link->table, 0, link->table_bytes);
    }
    pthread_mutex_unlock(&mutex);
    if (own_seat)
        leave_seat(own_seat);
    pthread_setspecific(seat_key, NULL);
    for (struct seat *seat = free_seats; seat; seat = seat->next_free)
        seat->caller = (struct sg_caller){0};
    client = 0;
    memset(has_thread, 0, sizeof has_thread);
}

void sg_add_link(struct sg_link *link)
{
    struct sg_channel *channel = calloc(1, sizeof *channel);

    if (!channel)
        abort();
    if (!channels && (pthread_key_create(&seat_key, leave_seat) != 0 ||
                      pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) != 0))
        abort();
    start_channel(channel);
    channel->link = link;
    channel->next = channels;
    channels = link->system.channel = channel;
}
