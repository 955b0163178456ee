/* A server's entry from Composite, and its start. */
#include <cos_component.h>

#include "sg_booter.h"
#include "sg_system.h"

extern char cos_static_stack[], cos_static_stack_end[];

static struct sg_session sessions[SG_MAX_THREADS];

void sg_system_restart(void)
{
    __builtin_trap();
}

void sg_system_wake(struct sg_session *session)
{
    sg_served->system.exchange->woken |= 1u << session->thread;
}

void sg_system_set_alarm(uint32_t tick)
{
    sg_served->system.exchange->alarm = tick;
}

#ifdef SG_NO_RECOVERY
#define sg_recovering() ((void)0)
#else
/* Runs when a life follows a fault. The `composite` preset counts that as a recovery. */
__attribute__((noipa)) void sg_recovering(void)
{
}
#endif

static void start(uint64_t life)
{
    sg_assert(sg_dispatch_add(sg_served, sg_served->system.kept) == NULL);
    sg_dispatch_start(life);
}

static void serve(void)
{
    struct sg_exchange *exchange = sg_served->system.exchange;
    struct sg_request request = exchange->request;
    unsigned long client = (unsigned long)cos_inv_token(), thread = cos_thdid();
    struct sg_session *session;

    sg_assert(client < SG_MAX_COMPONENTS && thread < SG_MAX_THREADS);
    session = &sessions[thread];
    session->service = sg_served;
    session->client = (uint8_t)client;
    session->thread = (uint8_t)thread;
    session->buffers = &exchange->buffers;
    /* Nothing can interrupt a server with no thread, so the alarm comes with the next request. */
    if (exchange->alarm && sg_now() >= exchange->alarm) {
        exchange->alarm = 0;
        sg_dispatch_alarm();
    }
    sg_dispatch(session, &request, &exchange->response);
}

long sg_composite_enter(unsigned long entry, unsigned long first, unsigned long second)
{
    switch (entry) {
    case SG_ENTER_IDENTIFY:
        return first == sg_served->interface.fingerprint ? (long)cos_compid() : 0;
    case SG_ENTER_START:
        if (second)
            sg_recovering();
        start(first);
        return SG_RETURNED;
    case SG_ENTER_SERVE:
        serve();
        return SG_RETURNED;
    default:
        return 0;
    }
}

/* The stock scheduler also needs this initialiser, in a component that has no main(). */
void cos_parallel_init(coreid_t core, int is_first_core, int cores)
{
    struct sg_system_service *system = &sg_served->system;

    (void)core;
    sg_assert(is_first_core && cores == 1);
    system->exchange =
        (void *)sg_booter_map(cos_compid(), SG_REGION_EXCHANGE, sizeof *system->exchange);
    system->kept = (void *)sg_booter_map(cos_compid(), SG_REGION_KEPT, sg_kept_bytes(sg_served));
    sg_assert(system->exchange && system->kept);
    /* Composite caches the clock's rate, so later lives need not ask for it. */
    (void)sg_cycles_per_tick();
    sg_assert(sg_booter_save((uintptr_t)cos_static_stack, (uintptr_t)cos_static_stack_end) == 0);
    start(1);
}
