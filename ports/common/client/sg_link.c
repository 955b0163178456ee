/* A client's side of a call: noticing a new life of the server, waiting, and who is to blame. */
#include "track.h"

/* How often a call that crashes its server is made again, before it gives -SG_EFAILED. */
#define RETRY_LIMIT 8

int8_t sg_stub_errors[SG_MAX_THREADS];

uint32_t sg_self(void)
{
    const struct sg_caller *caller = sg_system_caller();

    return caller->acting_for ? caller->acting_for : caller->client;
}

uint32_t sg_thread(void)
{
    return sg_system_caller()->thread;
}

/* Runs a hook of the stub as if this were another client. */
static int32_t run_for(uint32_t client, int32_t (*hook)(uint32_t), uint32_t argument)
{
    struct sg_caller *caller = sg_system_caller();
    uint8_t outer = caller->acting_for;
    int32_t result;

    caller->acting_for = (uint8_t)client;
    result = hook(argument);
    caller->acting_for = outer;
    return result;
}

struct sg_reply sg_upcall(uint32_t client, sg_server server, uint32_t argument)
{
    return sg_answer(run_for(client, server->rebuild, argument));
}

static void release_descriptors_of(struct sg_link *link, uint32_t dead)
{
    (void)run_for(dead, link->release, 0);
    SG_IN_THIS_ORDER();
    link->ledger->has_created[dead] = false;
}

static void release_the_dead(struct sg_link *link, bool is_urgent)
{
    for (uint32_t dead; (dead = sg_system_dead_client(link, is_urgent)); is_urgent = true)
        release_descriptors_of(link, dead);
}

static void lock(struct sg_link *link, const struct sg_caller *caller)
{
    sg_system_lock(link);
    if (!link->ledger)
        return;
    /* The last holder died with the lock. The release hook also mends the table. */
    if (link->ledger->holder)
        release_descriptors_of(link, link->ledger->holder);
    link->ledger->holder = caller->client;
    SG_IN_THIS_ORDER();
    release_the_dead(link, false);
}

static void unlock(struct sg_link *link)
{
    SG_IN_THIS_ORDER();
    if (link->ledger)
        link->ledger->holder = 0;
    sg_system_unlock(link);
}

static void hold(struct sg_link *link, struct sg_caller *caller)
{
    if (caller->depth++ > 0) {
        sg_assert(caller->held == link);
        return;
    }
    caller->held = link;
    lock(link, caller);
    caller->is_excused = caller->has_slept = caller->gives_up = false;
}

static void let_go(struct sg_caller *caller)
{
    if (--caller->depth == 0)
        unlock(caller->held);
}

void sg_hold_link(struct sg_link *link)
{
    hold(link, sg_system_caller());
}

sg_value sg_release_with(sg_value result)
{
    let_go(sg_system_caller());
    return result;
}

/* From now on no record is current, unless this is the first life that the table has seen. */
static void adopt(struct sg_view *view, uint64_t life)
{
    view->restarts += view->life != 0;
    SG_IN_THIS_ORDER();
    view->life = life;
}

static void next_serial(struct sg_caller *caller)
{
    caller->request.serial =
        caller->request.serial ? caller->request.serial + 1 : sg_system_nonce();
}

static bool is_possible(const struct sg_request *request, const struct sg_response *response)
{
    bool is_same_life = response->life == request->life;

    if (response->life == 0 || response->status >= SG_INVALID)
        return false;
    if (request->operation == SG_OP_RESTART)
        return !is_same_life && response->status != SG_WAIT;
    return is_same_life == (response->status != SG_STALE) &&
           (response->status != SG_WAIT ||
            (request->operation == SG_OP_CALL && !(request->call & SG_CALL_REPLAY)));
}

static enum sg_delivery exchange(struct sg_link *link, struct sg_caller *caller,
                                 enum sg_operation operation, struct sg_response *response)
{
    enum sg_delivery delivery;

    caller->request.operation = (uint8_t)operation;
    caller->request.life = sg_view_of(link)->life;
    delivery = sg_system_exchange(link, caller, response);
    if (delivery == SG_UNREACHABLE)
        caller->gives_up = true;
    return delivery == SG_DELIVERED && !is_possible(&caller->request, response) ? SG_GARBLED
                                                                                : delivery;
}

/* Repeats a request that is safe to repeat, until some life of the server answers it. */
static bool insist(struct sg_link *link, struct sg_caller *caller, enum sg_operation operation,
                   struct sg_response *response)
{
    enum sg_delivery delivery;
    uint32_t garbled = 0;

    do {
        delivery = exchange(link, caller, operation, response);
        garbled += delivery == SG_GARBLED;
    } while (delivery == SG_LOST || (delivery == SG_GARBLED && garbled <= RETRY_LIMIT));
    caller->gives_up |= delivery != SG_DELIVERED;
    return delivery == SG_DELIVERED;
}

static struct sg_reply cut_short(struct sg_caller *caller, bool is_to_blame)
{
    caller->is_excused = !is_to_blame;
    return (struct sg_reply){.value = is_to_blame, .faulted = true};
}

static struct sg_reply answered(struct sg_link *link, struct sg_caller *caller,
                                const struct sg_response *response)
{
    caller->has_waiters = response->flags & SG_HAS_WAITERS;
    if (link->ledger && response->flags & SG_CREATED)
        link->ledger->has_created[sg_self()] = true;
    return sg_answer((sg_value)response->value);
}

/* The call has no answer. Makes sure that its life is over, and asks the next what became of it. */
static struct sg_reply trace_lost_call(struct sg_link *link, struct sg_caller *caller,
                                       bool was_garbled)
{
    struct sg_response response;

    if (!insist(link, caller, SG_OP_RESTART, &response))
        return sg_not_called();
    /* Its writes were stored, so it counts. The stub must track it as a call of the old life. */
    if (response.status == SG_DONE)
        return answered(link, caller, &response);
    adopt(sg_view_of(link), response.life);
    return cut_short(caller, was_garbled || response.flags & SG_BLAMED);
}

static struct sg_reply make_call(struct sg_link *link, struct sg_caller *caller)
{
    struct sg_view *view = sg_view_of(link);
    uint32_t restarts = view->restarts;
    uint64_t serial = caller->request.serial;

    for (bool has_waited = false;;) {
        struct sg_response response;
        enum sg_delivery delivery = exchange(link, caller, SG_OP_CALL, &response);

        if (delivery == SG_UNREACHABLE)
            return sg_not_called();
        if (delivery != SG_DELIVERED)
            return trace_lost_call(link, caller, delivery == SG_GARBLED);
        if (response.status == SG_DONE)
            return answered(link, caller, &response);
        if (response.status == SG_STALE) {
            adopt(view, response.life);
        } else {
            has_waited = caller->has_slept = true;
            unlock(link);
            sg_system_sleep(link, caller);
            lock(link, caller);
        }
        /* The serial changes if taking the lock released a dead client's descriptors. */
        if (view->restarts != restarts || caller->request.serial != serial) {
            struct sg_reply reply = cut_short(caller, false);

            return has_waited ? reply : sg_not_called();
        }
    }
}

void sg_carry(uint32_t request_bytes, uint32_t inout_bytes, uint32_t reply_bytes)
{
    struct sg_request *request = &sg_system_caller()->request;

    request->request_bytes = (uint16_t)request_bytes;
    request->inout_bytes = (uint16_t)inout_bytes;
    request->reply_bytes = (uint16_t)reply_bytes;
}

struct sg_reply sg_invoke(sg_server server, uint32_t call, int count, sg_word a, sg_word b,
                          sg_word c, sg_word d, sg_word e)
{
    struct sg_caller *caller = sg_system_caller();
    struct sg_request *request = &caller->request;
    struct sg_reply reply;

    (void)count;
    hold(server, caller);
    next_serial(caller);
    request->call = call;
    request->acting_for = caller->acting_for;
    memcpy(request->words, (uint64_t[]){a, b, c, d, e}, sizeof request->words);
    reply = make_call(server, caller);
    request->request_bytes = request->inout_bytes = request->reply_bytes = 0;
    let_go(caller);
    return reply;
}

/* A kill from outside is no fault of the call, so a call outlasts any number of those. */
bool sg_may_retry(uint32_t *failures, struct sg_reply reply)
{
    struct sg_caller *caller = sg_system_caller();

    (void)reply;
    if (caller->has_slept)
        *failures = 0;
    *failures += !caller->is_excused;
    caller->has_slept = caller->is_excused = false;
    if (caller->gives_up || *failures > RETRY_LIMIT)
        return false;
    /* The server restarts when a client dies, so that may be the cause of this setback. */
    if (caller->depth == 1 && caller->held->ledger)
        release_the_dead(caller->held, true);
    return true;
}

/* Readies the thread's request for an operation that is no call. */
static void start_afresh(struct sg_caller *caller)
{
    next_serial(caller);
    caller->request = (struct sg_request){.serial = caller->request.serial};
}

void sg_accuse(sg_server server)
{
    struct sg_caller *caller = sg_system_caller();
    struct sg_response response;

    hold(server, caller);
    if (insist(server, caller, SG_OP_RESTART, &response)) {
        adopt(sg_view_of(server), response.life);
        /* Another call came first, so this one's writes stand. A retry would make them twice. */
        caller->gives_up |= response.status == SG_DONE;
    }
    let_go(caller);
}

void sg_restart(sg_server server)
{
    start_afresh(sg_system_caller());
    sg_accuse(server);
}

bool sg_is_link_current(struct sg_link *link)
{
    struct sg_caller *caller = sg_system_caller();
    struct sg_view *view = sg_view_of(link);
    uint32_t restarts = view->restarts;
    struct sg_response response;

    start_afresh(caller);
    if (!insist(link, caller, SG_OP_PING, &response))
        return false;
    if (response.status == SG_STALE)
        adopt(view, response.life);
    caller->is_excused |= view->restarts != restarts;
    return view->restarts == restarts;
}

uint64_t sg_rebuild_link(struct sg_link *link)
{
    for (uint32_t failures = 0; !sg_is_link_current(link) || link->rebuild(0) != 0;) {
        if (!sg_may_retry(&failures, sg_not_called()))
            return 0;
    }
    return sg_view_of(link)->life;
}
