/* The guest's consoles. Number 0 is semihosting, and the others are QEMU's character devices. */
#ifndef CONSOLES_H
#define CONSOLES_H

#include <stddef.h>
#include <stdint.h>

enum { SEMIHOSTING_CONSOLE = 0 };

void print_on(unsigned console, const uint8_t *bytes, size_t length);

/* QEMU's Chardev, or NULL. */
void *console_device(unsigned console);

/* How much of `text` ends the output, if `count` bytes of it did before `byte` was printed. */
unsigned match_further(const uint8_t *text, unsigned length, unsigned count, uint8_t byte);

/* In input.c. It is told what the guest prints, less the colour codes. */
void input_sees(unsigned console, uint8_t byte);

/* In input.c. Takes the next line of the scripted input for semihosting, or less of it. */
size_t read_input(uint8_t *into, size_t room);

#endif
