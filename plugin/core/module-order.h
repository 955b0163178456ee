/*
 * The order in which the modules' hooks are called. Work that they queue runs in the same order:
 * for instance, checkpoints saves the machine before rejoin flushes the TLB. An `execute` hook that
 * pauses the guest, as that of skip_zeros does, keeps the later ones from being called for that
 * instruction.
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
