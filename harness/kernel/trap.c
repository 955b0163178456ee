/* Exceptions and the timer's interrupt. */
#include "probe.h"
#include "x86.h"

_Static_assert(CAUSE_COPIES_DIFFER == FAULT_COPIES_DIFFER, "entry.S passes this cause");

void kernel_trap(uint32_t vector, uint32_t cs)
{
    struct component *component;

    if (cs == KERNEL_CODE)
        panic("exception in the kernel");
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
    enter();
}

void wait_for_interrupt(void)
{
    __asm__ volatile("sti; hlt; cli" ::: "memory");
    if (ticked_in_kernel) {
        ticked_in_kernel = false;
        probe_timer();
    }
}
