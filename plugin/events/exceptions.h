/* What other modules learn from exceptions.c. */
#ifndef EXCEPTIONS_H
#define EXCEPTIONS_H

#include <stdint.h>

/* Rises at each synchronous exception and, on Arm, at each interrupt too. It is not restored. */
extern uint64_t exception_entries;

/* trap-loop.c. It is called at each of them. */
void watch_for_trap_loop(void *cpu);

#endif
