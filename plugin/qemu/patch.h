/* Reaches into QEMU where it has no hook. It searches for what it needs, and assumes no offset. */
#ifndef QEMU_PATCH_H
#define QEMU_PATCH_H

#include "qemu/api.h"

/* Where QEMU's program is loaded, and its ELF segments. */
const struct dl_phdr_info *qemu_program(void);

/*
 * Makes every pointer to `original` in QEMU's own data point to `replacement`: those in its tables
 * of operations, and those through which it calls the C library. Tells whether there was one.
 */
bool replace_function(void *original, void *replacement);

/*
 * Where a field is in its structure, by QEMU's description of it for snapshots. 0 if there is none.
 * find_architecture() checks this way of finding fields against the processor's registers.
 */
size_t field_offset(const char *name);

bool is_qemu_code(const void *address);

typedef void device_writer(void *device, uint64_t offset, uint64_t value, unsigned bytes);

/* The function that handles the guest's writes to one of a device's memory regions. */
device_writer *writer_of(void *device, const char *region_name);

#endif
