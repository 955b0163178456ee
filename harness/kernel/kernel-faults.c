#include "kernel-faults.h"
#include "x86.h"

#define RESUME_KERNEL_INSTRUCTIONS 2

_Static_assert(offsetof(struct probe, command) == PROBE_COMMAND_OFFSET, "see kernel-faults.S");
_Static_assert(PROBE_RUN_TICKING == COMMAND_TICKING, "see kernel-faults.S");

uint32_t probe_strikes_kernel, tick_owed;
struct registers stopped_kernel;

/* For kernel-faults.S. */
uint32_t stopped_cr3, stopped_eip;
extern const char resume_kernel[];

uint32_t prepare_resume(struct registers *registers)
{
    if (probe_strikes_kernel) {
        apic_write(APIC_TIMER, APIC_NMI);
        tick_owed = false;
    }
    if (registers != &stopped_kernel) {
        load_address_space(current->component);
        return 0;
    }

    /* The kernel may be half way through a change of `current`, so cr3 does not come from there. */
    __asm__ volatile("mov %0, %%cr3" : : "r"(stopped_cr3) : "memory");
    stopped_eip = registers->eip;
    registers->eip = (uint32_t)resume_kernel;
    return RESUME_KERNEL_INSTRUCTIONS;
}

void undo_nmi_push(void)
{
    struct registers *saved = (struct registers *)(task_state.esp0 - sizeof *saved);

    if (stopped_kernel.esp != (uint32_t)&saved->eip)
        return;
    saved->eax = stopped_kernel.eax;
    saved->ecx = stopped_kernel.ecx;
    saved->edx = stopped_kernel.edx;
}

void probe_kernel_hangs(void)
{
    probe_end(PROBE_OVER_BUDGET);
}
