/* Detecting a component's fault, and vectoring it to the booter. */
#include "hardened.h"
#include "probe.h"
#include "x86.h"

/* The running thread has not had the processor since the last tick. */
bool watchdog_excused;

_Static_assert(CAUSE_COPIES_DIFFER == FAULT_COPIES_DIFFER, "entry.S passes this cause");

_Noreturn void kernel_trap(uint32_t vector, uint32_t cs, const char *esp);

void fault(struct component *component, enum fault_cause cause)
{
    probe_record_fault(component, cause, current->registers.eip);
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

    /* It may have died with an interrupt half served. */
    for (uint32_t source = 0; source < SG_INTERRUPT_COUNT; source++) {
        if (component->config->interrupts >> source & 1)
            raise_interrupt(source);
    }
    push_upcall(components[SG_BOOTER], FRAME_INTERRUPT, SG_UPCALL_FAULT, component->id, 0);
    enter(current);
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

void kernel_trap(uint32_t vector, uint32_t cs, const char *esp)
{
    struct component *component;

    if (cs == KERNEL_CODE) {
        restart_kernel(esp);
        panic("exception in the kernel");
    }
    if (vector == VECTOR_NMI)
        probe_trap();
    if (vector == VECTOR_TIMER) {
        apic_write(APIC_END_OF_INTERRUPT, 0);
        probe_timer();
    }
    component = current->component;
    if (vector != VECTOR_DEBUG || !component->fuse)
        fault(component, vector);
    if (--component->fuse == 0)
        fault(component, FAULT_REQUESTED);
    enter(current);
}
