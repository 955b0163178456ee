/*
 * The system layer: all that the common client and server need from an operating system. They use
 * no library but the memory functions of sg.h. A port defines each sg_system_*() of the tiers that
 * it has, and an sg_config.h with:
 *
 *   SG_MAX_THREADS, SG_MAX_COMPONENTS   at most 255. Threads and clients are numbered from 1
 *   SG_MAX_HANDLES                      optional: see sg_handles.h
 *   STORAGE_BLOCKS                      of 256 bytes, for an interface that keeps data
 *
 * and an sg_glue.h, which only the runtime and the stubs include, with:
 *
 *   struct sg_system_link, struct sg_system_service    whatever it keeps for each interface
 *   SG_SYSTEM_CALLS(name), SG_SYSTEM_SERVES(name)      the last line of each generated stub. They
 *                                                      follow sg_link_NAME and sg_service_NAME
 *
 * A hosted C compiler's setjmp() unwinds a call that waits, and otherwise __builtin_setjmp().
 */
#ifndef SG_SYSTEM_H
#define SG_SYSTEM_H

#include "sg_glue.h"
#include "sg_message.h"

/* On both sides. The system layer also defines sg_now() and sg_print() of sg.h. */

/* Not 0, and far from all that it has given before, in any process: serials count up from it. */
uint64_t sg_system_nonce(void);

/* In a client. */

/* Which life of the server a table's records are compared with. It starts as all zeros. */
struct sg_view {
    uint64_t life;
    uint32_t restarts; /* how many other lives it has seen */
};

/* The start of the memory that the clients of a shared interface have in common. */
struct sg_ledger {
    struct sg_view view;
    uint8_t holder;                         /* the client that may be changing the table, or 0 */
    uint8_t has_created[SG_MAX_COMPONENTS]; /* by client */
    _Alignas(16) uint8_t table[];
};

/* A client's use of one interface. The generated stub defines it as sg_link_NAME. */
struct sg_link {
    struct sg_interface interface;
    void *table; /* the client's own, or null if the interface is shared or has no descriptors */
    size_t table_bytes;
    int32_t (*rebuild)(uint32_t); /* shared: replays a call. Eager: rebuilds the whole table */
    int32_t (*release)(uint32_t); /* shared: ends the descriptors that sg_self() made */

    struct sg_view own_view;
    struct sg_ledger *ledger; /* shared: see sg_system_lock() */
    struct sg_system_link system;
};

/* A thread that makes calls. The system layer fills in the first three, and zeroes the rest. */
struct sg_caller {
    uint8_t client, thread; /* each is unique among the server's callers, and outlasts its faults */
    struct sg_buffers *buffers;

    struct sg_request request; /* the latest */
    struct sg_link *held;
    uint32_t depth;
    uint8_t acting_for;
    bool has_waiters, is_excused, has_slept, gives_up;
};

struct sg_caller *sg_system_caller(void);

/*
 * A mutex for each link. That of a shared interface excludes all clients, and passes on if its
 * holder dies. Before it first returns it sets `link->ledger` to memory with `table_bytes` of room
 * in its table, zeroed once, and at the same address in every client.
 */
void sg_system_lock(struct sg_link *link);
void sg_system_unlock(struct sg_link *link);

enum sg_delivery {
    SG_DELIVERED,
    SG_LOST,        /* the server ended, before or after it did the work */
    SG_GARBLED,     /* it answered with something that is no response */
    SG_UNREACHABLE, /* nothing was sent, and trying again is of no use */
};

/*
 * Has the server run sg_dispatch() on `caller->request` and the caller's pages. It waits for a
 * server that is down, or restarts it, and ends one that hangs. The link is locked.
 */
enum sg_delivery sg_system_exchange(struct sg_link *link, struct sg_caller *caller,
                                    struct sg_response *response);

/*
 * Blocking tier. Sleeps until sg_system_wake() or the server's end, even if that came between the
 * SG_WAIT and this call. It may return early. The link is not locked.
 */
void sg_system_sleep(struct sg_link *link, struct sg_caller *caller);

/*
 * Shared tier. A client in `has_created` that has died, or 0 for none; one whose number the caller
 * now has counts too. It is asked at each lock, so it may put off the search unless `is_urgent`.
 */
uint32_t sg_system_dead_client(struct sg_link *link, bool is_urgent);

/*
 * Shared tier, for an eager interface. The caller has rebuilt its table: waits until every other
 * client has run sg_rebuild_link() in this life. False if the life ends first.
 */
bool sg_system_await_clients(struct sg_link *link);

/* For the system layer, with the link held. Whether the server is still in the life last seen. */
bool sg_is_link_current(struct sg_link *link);
/* Rebuilds the table of an eager interface, and gives the life that now has it, or 0. */
uint64_t sg_rebuild_link(struct sg_link *link);

/* In a server. The system layer runs one sg_dispatch*() at a time. */

struct sg_store;

typedef sg_value sg_function(sg_word, sg_word, sg_word, sg_word, sg_word);

/* One interface of a server. The generated stub defines it as sg_service_NAME. */
struct sg_service {
    struct sg_interface interface;
    sg_function *const *functions;
    uint32_t function_count;
    struct sg_store *store; /* null unless it keeps data */

    struct sg_service *next;
    struct sg_kept *kept;
    uint32_t descriptors[SG_MAX_COMPONENTS]; /* by client: never fewer than it has */
    struct sg_system_service system;
};

/* One thread's use of one service. The system layer fills in the first four, as sg_caller's. */
struct sg_session {
    struct sg_service *service;
    uint8_t client, thread;
    struct sg_buffers *buffers;

    uint64_t serial;     /* of its latest call */
    sg_waiters *awaited; /* from SG_WAIT until the thread calls again */
    bool is_woken;
    struct sg_session *next_waiting;
};

/* How much memory a service needs that outlives the server. It is zeroed once. */
size_t sg_kept_bytes(const struct sg_service *service);

/* At each start, for each service. Gives null, or why the memory cannot be used. */
const char *sg_dispatch_add(struct sg_service *service, void *kept);
/* Then this, which runs component_init(). `life` is not 0, and differs from each earlier one. */
void sg_dispatch_start(uint64_t life);

/* Checks a request, which the client must no longer be able to change, and serves it. */
void sg_dispatch(struct sg_session *session, const struct sg_request *request,
                 struct sg_response *response);
/* The alarm is due: runs component_interrupt(). */
void sg_dispatch_alarm(void);
/* The session's memory is about to go. */
void sg_dispatch_leave(struct sg_session *session);
/* The client has died. If it may have left descriptors, this restarts the server. */
void sg_dispatch_bury(uint32_t client);

/* Ends this life as a fault would: each exchange under way is SG_LOST, and each sleep ends. */
_Noreturn void sg_system_restart(void);

/* Blocking tier. */
void sg_system_wake(struct sg_session *session);
void sg_system_set_alarm(uint32_t tick); /* 0 for none */

/*
 * Optional, if sg_glue.h defines SG_SYSTEM_SUSPENDS: a layer with a stack for each session can keep
 * a call that waits. It sends `wait`, and lets other requests in until this session's next. True if
 * that is the same request, whose pages it must then leave alone. Otherwise the call is unwound,
 * and the layer drops the SG_WAIT that sg_dispatch() gives.
 */
bool sg_system_suspend(struct sg_session *session, const struct sg_response *wait);

#endif
