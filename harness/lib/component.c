/* The C side of entry.S. */
#include "sched.h"
#include "stub.h"

volatile uint8_t sg_held[SG_MAX_THREADS];
sg_rebuilder *sg_rebuilders[SG_MAX_COMPONENTS];

/* Hooks that most components leave out. */
#pragma weak sg_rebooted
#pragma weak component_init
#pragma weak component_interrupt

int32_t sg_serve_upcall(uint32_t kind, uint32_t first, uint32_t second);
void sg_run_thread(uint32_t index, uint32_t argument);
void sg_serve_fault(uint32_t component) __attribute__((weak));

int32_t sg_serve_upcall(uint32_t kind, uint32_t first, uint32_t second)
{
    switch (kind) {
    case SG_UPCALL_INTERRUPT:
        component_interrupt(first);
        return 0;
    case SG_UPCALL_INIT:
        if (first && sg_rebooted)
            sg_rebooted();
        if (component_init)
            component_init();
        return 0;
    case SG_UPCALL_FAULT:
        sg_serve_fault(first);
        return 0;
    default:
        /* The creator has itself been rebooted if it no longer knows the interface. */
        if (!sg_rebuilders[first])
            return -SG_EFAILED;
        return sg_rebuilders[first](second);
    }
}

void sg_run_thread(uint32_t index, uint32_t argument)
{
    extern void (*const sg_thread_table[])(uint32_t);

    sg_thread_table[index](argument);
    for (;;)
        sched_park(SG_NO_THREAD);
}
