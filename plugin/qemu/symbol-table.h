/* Finds the functions and variables that QEMU does not export. */
#ifndef QEMU_SYMBOL_TABLE_H
#define QEMU_SYMBOL_TABLE_H

#include <stdbool.h>

/* The address of one of QEMU's global symbols, or NULL. */
void *find_in_symbol_table(const char *name);

/* False if QEMU is stripped and no debug file of the same build was found. */
bool has_symbol_table(void);

#endif
