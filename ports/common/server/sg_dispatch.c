/* Serves one request at a time. A call that must wait is answered with SG_WAIT, and sent again. */
#include "sg_port.h"

#if __STDC_HOSTED__
#include <setjmp.h>
#else
typedef void *jmp_buf[5];
#define setjmp __builtin_setjmp
#define longjmp __builtin_longjmp
#endif

#define LAYOUT 0x53470001 /* changes whenever the kept memory's does */

/* What outlives the server. */
struct sg_kept {
    uint64_t layout;
    uint64_t running[SG_MAX_THREADS]; /* by thread: the serial of a call that is in the service */
    struct sg_stored stored;          /* only if the interface keeps data */
};

static uint64_t this_life;
static struct sg_service *services;
static struct sg_session *waiting; /* oldest first */

/* The call being served. */
static struct call {
    struct sg_session *session;
    uint32_t client, thread;
    bool is_replay, has_created;
    sg_waiters *woken_from; /* the wait that it has come back from */
    jmp_buf *unwind;
} call;

__attribute__((weak)) void component_init(void)
{
}

__attribute__((weak)) void component_interrupt(uint32_t source)
{
    (void)source;
}

/* A service that is also a client has the client's version of this. */
__attribute__((weak)) uint32_t sg_thread(void)
{
    return call.session ? call.session->thread : SG_NO_THREAD;
}

uint32_t sg_caller(void)
{
    return call.client;
}

uint32_t sg_caller_thread(void)
{
    return call.thread;
}

bool sg_is_replay(void)
{
    return call.is_replay;
}

struct sg_buffers *sg_server_buffers(void)
{
    return call.session->buffers;
}

int32_t sg_syscall_SG_SYS_SET_ALARM(uint32_t tick, uint32_t unused)
{
    (void)unused;
    sg_system_set_alarm(tick);
    return 0;
}

/* Counts afresh, as the service may have zeroed the structure under its waiters. */
static void count_waiters(sg_waiters *waiters)
{
    *waiters = (sg_waiters){0, 0};
    for (const struct sg_session *session = waiting; session; session = session->next_waiting) {
        waiters->inside += session->awaited == waiters;
        waiters->asleep += session->awaited == waiters && !session->is_woken;
    }
}

static struct sg_session **link_to(const struct sg_session *session)
{
    struct sg_session **link = &waiting;

    while (*link != session)
        link = &(*link)->next_waiting;
    return link;
}

static void for_each_store(void (*act)(struct sg_store *))
{
    for (struct sg_service *service = services; service; service = service->next) {
        if (service->store)
            act(service->store);
    }
}

static void enter_call(const struct sg_session *session)
{
    for_each_store(sg_store_settle);
    session->service->kept->running[session->thread] = session->serial;
    SG_IN_THIS_ORDER();
}

static void leave_call(const struct sg_session *session)
{
    SG_IN_THIS_ORDER();
    session->service->kept->running[session->thread] = 0;
    call.session = NULL;
}

#ifdef SG_SYSTEM_SUSPENDS
/* Whether the call has come again, and can go on from its wait. */
static bool suspend(struct sg_session *session)
{
    struct call own = call;
    bool is_back;

    leave_call(session);
    for_each_store(sg_store_commit);
    is_back =
        sg_system_suspend(session, &(struct sg_response){.life = this_life, .status = SG_WAIT});
    call = own;
    enter_call(session);
    if (is_back)
        sg_dispatch_leave(session);
    return is_back;
}
#else
#define suspend(session) false
#endif

void sg_wait(sg_waiters *waiters, uint32_t helper)
{
    struct sg_session *session = call.session;

    (void)helper;
    sg_assert(session);
    /* To a service that does not loop, this is the return of the wait that was woken. */
    if (call.woken_from == waiters) {
        call.woken_from = NULL;
        return;
    }
    /* A replay ends here with the result 0. The thread that was waiting makes its own call. */
    if (!call.is_replay) {
        session->awaited = waiters;
        session->is_woken = false;
        session->next_waiting = NULL;
        *link_to(NULL) = session;
        count_waiters(waiters);
        if (suspend(session))
            return;
    }
    longjmp(*call.unwind, 1);
}

void sg_wake(sg_waiters *waiters)
{
    for (struct sg_session *session = waiting; session; session = session->next_waiting) {
        if (session->awaited == waiters && !session->is_woken) {
            session->is_woken = true;
            sg_system_wake(session);
        }
    }
    waiters->asleep = 0;
}

void sg_dispatch_leave(struct sg_session *session)
{
    sg_waiters *awaited = session->awaited;

    if (!awaited)
        return;
    *link_to(session) = session->next_waiting;
    session->awaited = NULL;
    count_waiters(awaited);
}

static bool has_waiters(const struct sg_service *service)
{
    const struct sg_session *session = waiting;

    while (session && session->service != service)
        session = session->next_waiting;
    return session != NULL;
}

size_t sg_kept_bytes(const struct sg_service *service)
{
    return service->store ? sizeof(struct sg_kept) : offsetof(struct sg_kept, stored);
}

const char *sg_dispatch_add(struct sg_service *service, void *kept)
{
    service->kept = kept;
    if (service->kept->layout != 0 && service->kept->layout != LAYOUT)
        return "the stored data is damaged, or from a later release";
    service->kept->layout = LAYOUT;
    service->next = services;
    services = service;
    return service->store ? sg_store_open(service->store, &service->kept->stored) : NULL;
}

void sg_dispatch_start(uint64_t life)
{
    this_life = life;
    component_init();
    for_each_store(sg_store_commit);
}

void sg_dispatch_alarm(void)
{
    for_each_store(sg_store_settle);
    component_interrupt(SG_INTERRUPT_ALARM);
    for_each_store(sg_store_commit);
}

void sg_dispatch_bury(uint32_t client)
{
    /* A new life has only what the other clients rebuild, whatever state the rest was in. */
    for (const struct sg_service *service = services; service; service = service->next) {
        if (service->descriptors[client] > 0)
            sg_system_restart();
    }
}

/* Gives 0 for a call that sg_wait() unwinds. */
static sg_value run(sg_function *function, const uint64_t *words)
{
    jmp_buf unwind;

    call.unwind = &unwind;
    if (setjmp(unwind))
        return 0;
    return function((sg_word)words[0], (sg_word)words[1], (sg_word)words[2], (sg_word)words[3],
                    (sg_word)words[4]);
}

void sg_count_creation(void)
{
    uint32_t *count = &call.session->service->descriptors[call.client];

    *count += *count < UINT32_MAX;
    call.has_created = true;
}

/* Children that end with it stay counted, which costs no more than a restart. */
void sg_count_end(void)
{
    uint32_t *count = &call.session->service->descriptors[call.client];

    *count -= *count > 0;
}

static void save_answer(const struct sg_session *session, const struct sg_request *request,
                        const struct sg_response *response)
{
    struct sg_saved_answer *saved = sg_store_answer(session->service->store, session->thread);

    if (!saved)
        return;
    saved->serial = request->serial;
    saved->value = response->value;
    saved->flags = response->flags;
    memcpy(saved->page, session->buffers->reply, request->reply_bytes);
}

static void serve(struct sg_session *session, const struct sg_request *request,
                  struct sg_response *response)
{
    struct sg_service *service = session->service;
    uint32_t function = request->call & 0xff;
    bool is_back = session->is_woken && session->serial == request->serial;

    call.session = session;
    call.has_created = false;
    call.is_replay = request->call & SG_CALL_REPLAY;
    call.client = request->acting_for ? request->acting_for : session->client;
    call.thread = call.is_replay ? request->call >> 16 & 0xff : session->thread;
    call.woken_from = is_back ? session->awaited : NULL;
    sg_dispatch_leave(session);
    session->serial = request->serial;

    enter_call(session);
    response->value = run(service->functions[function], request->words);
    leave_call(session);

    response->status = session->awaited ? SG_WAIT : SG_DONE;
    if (response->status == SG_DONE) {
        response->flags =
            (has_waiters(service) ? SG_HAS_WAITERS : 0) | (call.has_created ? SG_CREATED : 0);
        /* A replay is made again in the next life, so its answer is of no use there. */
        if (service->store && !call.is_replay)
            save_answer(session, request, response);
    }
    for_each_store(sg_store_commit);
}

/* Tells what became of a call that was made in an earlier life. */
static void recall(const struct sg_session *session, const struct sg_request *request,
                   struct sg_response *response)
{
    const struct sg_service *service = session->service;
    const struct sg_saved_answer *saved =
        service->store ? &service->store->stored->answers[session->thread] : NULL;

    if (saved && saved->serial == request->serial) {
        response->status = SG_DONE;
        response->value = saved->value;
        response->flags = saved->flags;
        memcpy(session->buffers->reply, saved->page, request->reply_bytes);
    } else if (service->kept->running[session->thread] == request->serial) {
        response->flags = SG_BLAMED;
    }
}

static bool is_valid(const struct sg_service *service, const struct sg_request *request)
{
    uint32_t known = request->call & SG_CALL_REPLAY ? 0xff00ff | SG_CALL_REPLAY : 0xff;

    if (request->operation >= SG_OP_COUNT || request->serial == 0 || !sg_pages_fit(request))
        return false;
    /* The clients of a shared interface can write each other's records, so they are trusted. */
    if (request->acting_for >= (service->interface.is_shared ? SG_MAX_COMPONENTS : 1))
        return false;
    return !(request->call & ~(known | SG_CALL_RETRY)) &&
           (request->call & 0xff) < service->function_count &&
           (request->call >> 16 & 0xff) < SG_MAX_THREADS;
}

void sg_dispatch(struct sg_session *session, const struct sg_request *request,
                 struct sg_response *response)
{
    *response = (struct sg_response){.life = this_life, .status = SG_DONE};
    if (!is_valid(session->service, request)) {
        response->status = SG_INVALID;
    } else if (request->life != this_life) {
        response->status = SG_STALE;
        if (request->operation == SG_OP_RESTART)
            recall(session, request, response);
    } else if (request->operation == SG_OP_CALL) {
        serve(session, request, response);
    } else if (request->operation == SG_OP_RESTART) {
        if (session->service->store)
            sg_store_undo(session->service->store, session->thread, request->serial);
        sg_system_restart();
    }
}
