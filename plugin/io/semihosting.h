/* The entrance to semihosting.c, for events/exceptions.c. */
#ifndef SEMIHOSTING_H
#define SEMIHOSTING_H

/* Serves the semihosting call that the processor has trapped on, and moves it past the trap. */
void serve_semihosting(void *cpu);

#endif
