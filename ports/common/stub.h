/* The interface of sg_port.h, for a system that passes messages. */
#ifndef SG_STUB_H
#define SG_STUB_H

#include "sg_store.h"
#include "sg_system.h"

/* `superglue compile` has checked that the system layer has the tiers that it needs. */
#define SG_HAS_BLOCKING
#define SG_HAS_DATA
#define SG_HAS_SHARED

/* Core tier, in a client. */

#define SG_OWN_SERVER_TYPE
typedef struct sg_link *sg_server;

#define SG_USES(interface) extern struct sg_link sg_link_##interface
#define SG_SERVER(interface) (&sg_link_##interface)
/* The first two arguments of sg_invoke(). */
#define SG_CALL(interface, function) SG_SERVER(interface), (uint32_t)(function)
#define SG_REPLAY_FOR(thread) (SG_CALL_REPLAY | (uint32_t)(thread) << 16)

static inline struct sg_view *sg_view_of(struct sg_link *link)
{
    return link->ledger ? &link->ledger->view : &link->own_view;
}

/* It is neither 0 nor UINT32_MAX, which mark records that are free or closed. */
#define SG_GENERATION(interface) (sg_view_of(SG_SERVER(interface))->restarts % (UINT32_MAX - 1) + 1)

struct sg_reply {
    sg_value value;
    bool faulted;
};

struct sg_reply sg_invoke(sg_server server, uint32_t call, int count, sg_word a, sg_word b,
                          sg_word c, sg_word d, sg_word e);

/* The stub must judge the result that its caller will see, whatever the server put above it. */
static inline struct sg_reply sg_narrow(size_t result_bytes, struct sg_reply reply)
{
    if (result_bytes <= sizeof(int32_t))
        reply.value = (int32_t)reply.value;
    return reply;
}

bool sg_may_retry(uint32_t *failures, struct sg_reply reply);
void sg_accuse(sg_server server);
void sg_restart(sg_server server);

/* A hold may nest in another of the same interface. */
#define SG_HOLD(interface) sg_hold_link(SG_SERVER(interface))
void sg_hold_link(struct sg_link *link);
sg_value sg_release_with(sg_value result);

/* Other clients run between two calls, so a refusal need not come a second time. */
#define SG_OTHERS_INTERVENE

/* The stub's last lines name its hooks in its struct sg_link. */
#define SG_HOOK(kind, interface, function) SG_USES(interface)
#define SG_NEEDS_HOOK(function) ((void)0)

/* Core tier, in a server. */

#define SG_ENTRY
#define SG_FUNCTIONS static sg_function *const sg_functions[]

bool sg_is_replay(void);

/* The call being served has made a descriptor, or ended one. See sg_dispatch_bury(). */
void sg_count_creation(void);
void sg_count_end(void);

/* Blocking tier. It tells of the moment at which the thread's latest call was answered. */

#define sg_has_waiters(server) ((void)(server), sg_system_caller()->has_waiters)

/* Data tier. */

#define sg_buffers_of(component) (sg_system_caller()->buffers)
#define sg_client_buffers(server) (sg_system_caller()->buffers)
struct sg_buffers *sg_server_buffers(void);

#define SG_CARRY(request, inout, reply) sg_carry(request, inout, reply)
void sg_carry(uint32_t request_bytes, uint32_t inout_bytes, uint32_t reply_bytes);

/* `sg_store` is the generated server stub's own. */
#define sg_resource_write(...) sg_store_write(&sg_store, __VA_ARGS__)
#define sg_resource_read(...) sg_store_read(&sg_store, __VA_ARGS__)
#define sg_resource_size(...) sg_store_size(&sg_store, __VA_ARGS__)
#define sg_resource_truncate(...) sg_store_truncate(&sg_store, __VA_ARGS__)

/* Shared tier. The stub's own variable only gives the table its type. */

#define SG_LEDGER(interface) __attribute__((unused))
#define SG_LEDGER_OF(interface, variable)                                                          \
    (*(__typeof__(variable) *)SG_SERVER(interface)->ledger->table)

/* No other client is entered: this one runs the hook, and makes its calls for `client`. */
struct sg_reply sg_upcall(uint32_t client, sg_server server, uint32_t argument);
#define sg_recover_other_clients(server) sg_system_await_clients(server)

#endif
