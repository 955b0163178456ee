/* Detecting a component's fault, and vectoring it to the booter. */
#include "hardened.h"
#include "probe.h"
#include "x86.h"

/* The running thread has not had the processor since the last tick. */
bool watchdog_excused;

/* How often one reboot is begun, before its service is given up. */
#define REBOOT_ATTEMPTS 9

/*
 * The frame of the reboot that this fault cuts short, if any: the fault is the booter's own, or
 * that of the service while it starts.
 */
static struct frame *failed_reboot(const struct component *component)
{
    if (current->component != component || current->kind == FRAME_ROOT)
        return NULL;
    if (current->kind == FRAME_REBOOT)
        return current;
    return current->kind == FRAME_UPCALL && current[-1].kind == FRAME_REBOOT ? current - 1 : NULL;
}

/*
 * From now on each call into the service fails. The system cannot go on without its
 * scheduler, and a device would go on interrupting its driver.
 */
static _Noreturn void give_up(struct component *service)
{
    if (service->config->privileges & PRIVILEGE_SCHEDULE ||
        service->config->interrupts & 1u << SG_INTERRUPT_DEVICE)
        probe_end(PROBE_CRASHED);
    service->given_up = true;
    service->function_count = 0;
    info.hooked &= ~(1u << service->id);
    forget_handler(service);
    resume();
}

void fault(struct component *component, enum fault_cause cause)
{
    struct frame *failed = failed_reboot(component), *reboot;
    uint32_t eip = current->registers.eip, attempt = 1;

    repeat_in_component(component, cause);
    if (failed) {
        component = components[failed->reboot.service];
        attempt += failed->reboot.attempt;
        current = failed - 1;
    }
    probe_record_fault(component, cause, eip);
    if (!component->config->rebootable)
        probe_end(PROBE_CRASHED);

    /* Every frame in the component is now stale, on every thread. */
    info.generation[component->id]++;
    if (current->generation == DOOMED)
        current->generation = info.generation[component->id] - 1;
    current->culprit = current->component == component;
    frames_rollback(component);
    component->fuse = 0;
    component->eflags = EFLAGS_USER;
    watchdog_excused = true;
    if (attempt > REBOOT_ATTEMPTS || component->given_up)
        give_up(component);

    /* It may have died with an interrupt half served. */
    for (uint32_t source = 0; source < SG_INTERRUPT_COUNT; source++) {
        if (component->config->interrupts >> source & 1)
            raise_interrupt(source);
    }
    reboot = push_upcall(components[SG_BOOTER], FRAME_REBOOT, SG_UPCALL_FAULT, component->id,
                         cause != FAULT_REQUESTED);
    reboot->reboot.service = (uint8_t)component->id;
    reboot->reboot.attempt = (uint8_t)attempt;
    leave_to_new_frame();
}

/*
 * The execution budget. A call into a service is charged for its own time and its callees', but not
 * for a reboot's. A spinning caller is stopped only once its callee is done, as that did no wrong.
 */
void watchdog_tick(void)
{
    bool excused = watchdog_excused;

    watchdog_excused = false;
    for (struct frame *frame = current; frame > running->frames; frame--) {
        if (frame->component->id == SG_BOOTER)
            excused = true;
        if (!frame->component->config->rebootable || is_stale(frame))
            continue;
        frame->ticks = excused ? 0 : frame->ticks + 1;
        if (frame->ticks <= config.spin_ticks)
            continue;
        if (frame == current)
            fault(frame->component, FAULT_SPIN);
        frame->generation = DOOMED;
    }
}
