/*
 * The part of the kernel that serves system calls, as one unit of checked code.
 *
 * Checked code reads back what it stores, so these files touch no device. They use no assembly but
 * what src/image/checked/instruction.ts knows, and no function of theirs is recursive.
 */

/* A call costs checked code far more than it costs plain code. */
#define inline inline __attribute__((always_inline))

#include "clock.c"
#include "fault.c"
#include "frames.c"
#include "invoke.c"
#include "kernel-shared-pages.c"
#include "kernel-zeroing.c"
#include "memory.c"
#include "syscall.c"
