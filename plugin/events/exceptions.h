#ifndef EXCEPTIONS_H
#define EXCEPTIONS_H

#include <stdint.h>

/* Rises at each synchronous exception and, on Arm, at each interrupt too. It is not restored. */
extern uint64_t exception_entries;

/* For each of them: trap-loop.c. */
void watch_for_trap_loop(void *cpu);

/* The markers of the verdicts `event: bad-access`, which an access that faults is a hit of. */
extern uint64_t bad_access_markers;

#endif
