/* The entrance to semihosting.c, for events/exceptions.c. */
#ifndef SEMIHOSTING_H
#define SEMIHOSTING_H

#include <stdbool.h>

/*
 * Serves the semihosting call that the processor has trapped on, and moves it past the trap. Gives
 * false for the one call that QEMU is to serve, which only describes the board's memory.
 */
bool serve_semihosting(void *cpu);

#endif
