/*
 * The order in which the modules' hooks are called. It matters in these places:
 *
 * - checkpoints comes before rejoin, so that a checkpoint is saved before the TLB is flushed.
 * - skip_zeros comes after bad_access, exceptions, frames, markers and page_tables. Its `execute`
 * may leave the instruction, and the later modules' `execute` is then not called.
 * - guest_files comes after disks and before snapshot_gaps. Each adds a block of RAM, and a
 * snapshot loads only into a QEMU with the same blocks.
 */
#ifndef MODULE_ORDER_H
#define MODULE_ORDER_H

/* clang-format off */
#define MODULES(M) \
    M(bad_access) \
    M(checkpoints) \
    M(commands) \
    M(consoles) \
    M(shown_registers) \
    M(debugger) \
    M(disks) \
    M(exceptions) \
    M(exit_devices) \
    M(frames) \
    M(guest_files) \
    M(input) \
    M(lockup) \
    M(markers) \
    M(page_tables) \
    M(power) \
    M(proofs) \
    M(random) \
    M(rejoin) \
    M(second_core) \
    M(events) \
    M(skip_loops) \
    M(skip_zeros) \
    M(snapshot_gaps) \
    M(trace) \
    M(trap_loop) \
    M(virtio_version)
/* clang-format on */

#endif
