/* Reaching into QEMU where it has no hook. Nothing here depends on the layout of a structure. */
#ifndef QEMU_PATCH_H
#define QEMU_PATCH_H

#include <stdbool.h>
#include <stddef.h>

/*
 * Makes every pointer to `original` in QEMU's own data point to `replacement`: those in its tables
 * of operations, and those through which it calls the C library. Tells whether there was one.
 */
bool replace_function(void *original, void *replacement);

/* Where a field is in its structure, by QEMU's description of it for snapshots. 0 if unknown. */
size_t field_offset(const char *name);

bool is_qemu_code(const void *address);
bool is_qemu_data(const void *address);

/* Ends QEMU with a message, for a version that lacks something which the plugin needs. */
_Noreturn void unsupported(const char *what);

#endif
