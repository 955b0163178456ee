/* A client's way into a server: taking turns, restoring it after a fault, and sleeping outside. */
#include <cos_component.h>
#include <ps.h>

#include "sg_booter.h"
#include "sg_sync.h"
#include "stub.h"

/* How often in a row a server may fault as it starts, before the call at hand fails. */
#define START_LIMIT 8
/* Of the thread that rebuilds an eager table for other clients. Lower numbers run first. */
#define REBUILDER_PRIORITY 2

/* What all clients of a server have in common. The server cannot reach it. */
struct sg_gate {
    struct sg_mutex entry; /* held by the thread that is in the server, or is restoring it */
    uint64_t life;
    bool is_down;

    /* Threads outside the server wait for these to change, and read them without a mutex. */
    struct sg_signal changed;
    volatile uint32_t woken, alarm;
    volatile uint32_t rebuilders; /* eager: a mask of the clients that have a table */
    volatile uint64_t wanted;     /* the life in which they must rebuild it */
    volatile uint64_t rebuilt[SG_MAX_COMPONENTS]; /* the latest in which each has */

    struct sg_mutex ledger_mutex;
    _Alignas(16) uint8_t ledger[];
};

long sg_composite_invoke(unsigned long capability, unsigned long entry, unsigned long first,
                         unsigned long second);

static long enter(const struct sg_link *link, enum sg_entrance entry, uint64_t first,
                  uint64_t second)
{
    const struct usr_inv_cap *capability = link->system.capability;

    return sg_composite_invoke((capability->cap_no + 1) << COS_CAPABILITY_OFFSET, entry, first,
                               second);
}

void sg_composite_attach(struct sg_link *link, const void *capability)
{
    struct sg_system_link *system = &link->system;
    size_t ledger_bytes =
        link->interface.is_shared ? sizeof(struct sg_ledger) + link->table_bytes : 0;
    struct sg_gate *gate;

    system->capability = capability;
    system->server = (unsigned long)enter(link, SG_ENTER_IDENTIFY, link->interface.fingerprint, 0);
    system->exchange =
        (void *)sg_booter_map(system->server, SG_REGION_EXCHANGE, sizeof *system->exchange);
    gate = (void *)sg_booter_map(system->server, SG_REGION_GATE, sizeof *gate + ledger_bytes);
    if (!system->exchange || !gate) {
        sg_print(link->interface.name);
        sg_print(": the server was built from another IDL file, or with other sizes\n");
        __builtin_trap();
    }
    system->gate = gate;
    link->ledger = link->interface.is_shared ? (void *)gate->ledger : NULL;
    sg_signal_init(&system->own_mutex.freed);
    if (gate->life == 0) {
        gate->life = 1;
        gate->alarm = system->exchange->alarm;
        sg_signal_init(&gate->entry.freed);
        sg_signal_init(&gate->changed);
        sg_signal_init(&gate->ledger_mutex.freed);
    }
}

struct sg_caller *sg_system_caller(void)
{
    static struct sg_caller callers[SG_MAX_THREADS];
    static struct sg_buffers buffers[SG_MAX_THREADS];
    unsigned long thread = cos_thdid();
    struct sg_caller *caller = &callers[thread];

    sg_assert(thread < SG_MAX_THREADS);
    if (!caller->buffers) {
        sg_assert(cos_compid() < SG_MAX_COMPONENTS);
        caller->client = (uint8_t)cos_compid();
        caller->thread = (uint8_t)thread;
        caller->buffers = &buffers[thread];
    }
    return caller;
}

/* With the entry held. Every sleeper wakes, and finds that its call has to be made again. */
static void restore(struct sg_link *link, bool has_faulted)
{
    struct sg_gate *gate = link->system.gate;

    gate->is_down = true;
    for (uint32_t tries = 0; gate->is_down && tries < START_LIMIT; tries++) {
        gate->life = sg_booter_restore(link->system.server);
        sg_assert(gate->life != 0);
        link->system.exchange->alarm = 0;
        gate->is_down = enter(link, SG_ENTER_START, gate->life, has_faulted) != SG_RETURNED;
        has_faulted = true;
    }
    link->system.exchange->woken = UINT32_MAX;
}

/* Passes the server's wakeups and alarm on to the sleepers, and lets the next thread in. */
static void leave(struct sg_link *link)
{
    struct sg_gate *gate = link->system.gate;
    struct sg_exchange *exchange = link->system.exchange;
    bool has_news = exchange->woken || exchange->alarm != gate->alarm;

    gate->woken |= exchange->woken;
    gate->alarm = exchange->alarm;
    exchange->woken = 0;
    sg_mutex_unlock(&gate->entry);
    if (has_news)
        sg_signal_all(&gate->changed);
}

void sg_composite_reboot(struct sg_link *link)
{
    sg_mutex_lock(&link->system.gate->entry);
    restore(link, false);
    leave(link);
}

static enum sg_delivery deliver(struct sg_link *link, struct sg_caller *caller,
                                struct sg_response *response)
{
    const struct sg_request *request = &caller->request;
    struct sg_exchange *exchange = link->system.exchange;

    exchange->request = *request;
    memcpy(exchange->buffers.request, caller->buffers->request, request->request_bytes);
    memcpy(exchange->buffers.reply, caller->buffers->reply, request->inout_bytes);
    /* A server that returns without answering must not leave the last call's answer standing. */
    exchange->response = (struct sg_response){0};
    if (enter(link, SG_ENTER_SERVE, 0, 0) != SG_RETURNED ||
        exchange->response.life != link->system.gate->life) {
        restore(link, true);
        return SG_LOST;
    }
    *response = exchange->response;
    if (response->status == SG_DONE)
        memcpy(caller->buffers->reply, exchange->buffers.reply, request->reply_bytes);
    return SG_DELIVERED;
}

enum sg_delivery sg_system_exchange(struct sg_link *link, struct sg_caller *caller,
                                    struct sg_response *response)
{
    struct sg_gate *gate = link->system.gate;
    enum sg_delivery delivery;

    sg_assert(sg_pages_fit(&caller->request));
    sg_mutex_lock(&gate->entry);
    gate->woken &= ~(1u << caller->thread);
    if (gate->is_down)
        restore(link, true);
    delivery = gate->is_down ? SG_UNREACHABLE : deliver(link, caller, response);
    leave(link);
    return delivery;
}

void sg_system_sleep(struct sg_link *link, struct sg_caller *caller)
{
    struct sg_gate *gate = link->system.gate;

    for (;;) {
        unsigned long epoch = sg_signal_epoch(&gate->changed);
        uint32_t alarm = gate->alarm;

        if (gate->woken >> caller->thread & 1 || (alarm && sg_now() >= alarm))
            return;
        /* Nothing ends a timed block of the stock scheduler early, so it lasts only one tick. */
        if (alarm)
            (void)sched_thd_block_timeout(0, (ps_tsc() / sg_cycles_per_tick() + 1) *
                                                 sg_cycles_per_tick());
        else
            sg_signal_wait(&gate->changed, epoch);
    }
}

/* With the link locked. */
static void report_rebuilt(struct sg_gate *gate, uint64_t life)
{
    gate->rebuilt[cos_compid()] = life;
    sg_signal_all(&gate->changed);
}

/* Composite has no upcall, so each client of an eager interface has a thread that stands in. */
static void rebuild_on_demand(void *argument)
{
    struct sg_link *link = argument;
    struct sg_gate *gate = link->system.gate;

    for (;;) {
        unsigned long epoch = sg_signal_epoch(&gate->changed);
        uint64_t wanted = gate->wanted;

        if (wanted <= gate->rebuilt[cos_compid()]) {
            sg_signal_wait(&gate->changed, epoch);
            continue;
        }
        sg_hold_link(link);
        /* If this fails the others go on all the same, as they cannot mend it. */
        (void)sg_rebuild_link(link);
        if (wanted > gate->rebuilt[cos_compid()])
            report_rebuilt(gate, wanted);
        (void)sg_release_with(0);
    }
}

bool sg_system_await_clients(struct sg_link *link)
{
    struct sg_gate *gate = link->system.gate;
    uint64_t life;

    if (!sg_is_link_current(link))
        return false;
    life = sg_view_of(link)->life;
    sg_mutex_lock(&gate->entry);
    if (life > gate->wanted)
        gate->wanted = life;
    sg_mutex_unlock(&gate->entry);
    report_rebuilt(gate, life);
    for (uint32_t left = gate->rebuilders; left;) {
        unsigned long epoch = sg_signal_epoch(&gate->changed);

        if (gate->rebuilt[__builtin_ctz(left)] >= life)
            left &= left - 1;
        else
            sg_signal_wait(&gate->changed, epoch);
    }
    return sg_is_link_current(link);
}

static struct sg_mutex *mutex_of(struct sg_link *link)
{
    return link->ledger ? &link->system.gate->ledger_mutex : &link->system.own_mutex;
}

void sg_system_lock(struct sg_link *link)
{
    struct sg_gate *gate = link->system.gate;
    uint32_t self = 1u << cos_compid();

    sg_mutex_lock(mutex_of(link));
    /* A thread that was made while the component starts would spin on Composite's start-up lock. */
    if (link->rebuild && !link->ledger && !(gate->rebuilders & self)) {
        thdid_t thread = sched_thd_create(rebuild_on_demand, link);

        sg_assert(thread != 0);
        __atomic_fetch_or(&gate->rebuilders, self, __ATOMIC_SEQ_CST);
        (void)sched_thd_param_set(thread, sched_param_pack(SCHEDP_PRIO, REBUILDER_PRIORITY));
    }
}

void sg_system_unlock(struct sg_link *link)
{
    sg_mutex_unlock(mutex_of(link));
}

/* A client that faults stops Composite, so none is ever dead. */
uint32_t sg_system_dead_client(struct sg_link *link, bool is_urgent)
{
    (void)link;
    (void)is_urgent;
    return 0;
}
