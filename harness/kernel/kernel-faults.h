/*
 * Lets the runner inject faults into the kernel itself, for `--scope system`.
 *
 * The kernel runs with interrupts off, so the timer could neither stop it nor end an endless loop
 * in it. Once the runner sets `probe_strikes_kernel`, the timer raises an NMI instead. QEMU's APIC
 * can do that, although a real one cannot. kernel-faults.S handles the NMI.
 */
#ifndef KERNEL_FAULTS_H
#define KERNEL_FAULTS_H

/* The kernel hangs if it keeps a tick waiting for this many instructions. */
#define LONGEST_KERNEL_RUN 100000

/* What kernel-faults.S must know of `struct probe`. */
#define PROBE_COMMAND_OFFSET 4
#define COMMAND_TICKING 0

#ifndef __ASSEMBLER__
#include "probe.h"

extern uint32_t probe_strikes_kernel;

/* Set when an NMI passes a tick on as an ordinary interrupt, and cleared when that is served. */
extern uint32_t tick_owed;

/* The kernel's registers at a stop inside it. */
extern struct registers stopped_kernel;

/*
 * Gets ready to resume from `registers`. Returns how many instructions more that takes than
 * resuming a component does.
 */
uint32_t prepare_resume(struct registers *registers);

/*
 * At the `iret` that leaves the kernel, the NMI has pushed its three words over registers in the
 * current frame. This restores them, as the hardened kernel may load them again.
 */
void undo_nmi_push(void);

/* kernel-faults.S calls these two. */
_Noreturn void probe_trap_in_kernel(void);
_Noreturn void probe_kernel_hangs(void);
#endif

#endif
