/* The guest's registers and memory, for code that runs between two instructions. */
#ifndef CPU_H
#define CPU_H

#include <stdbool.h>
#include <stdint.h>

/* Whether a processor of this kind is in QEMU's binary. */
bool is_arm(void);
bool is_riscv(void);

/* 4 or 8. */
unsigned register_bytes(void *cpu);

/* Registers go by their numbers in the GDB stub. */
uint64_t read_register(void *cpu, int number);
void write_register(void *cpu, int number, uint64_t value);
int pc_register(void *cpu);

/* Addresses are virtual. False if some of the bytes are not mapped. */
bool read_guest(void *cpu, uint64_t address, void *into, uint64_t bytes);
bool write_guest(void *cpu, uint64_t address, const void *from, uint64_t bytes);

#endif
