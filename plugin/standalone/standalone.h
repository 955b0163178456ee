/*
 * What the plugins of this folder share. Each is one file, built by itself, and is loaded only into
 * a QEMU that needs it. So they cost other runs nothing, and serve the bundled guest too, which
 * runs without the stepper.
 */
#ifndef STANDALONE_H
#define STANDALONE_H

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "qemu/api.h"

#define EXPORTED __attribute__((visibility("default")))

EXPORTED int qemu_plugin_version = PLUGIN_API_VERSION;

/* Maps the file that the plugin's one argument names, as `shared=PATH`. Gives NULL on failure. */
static void *map_runner_file(int argc, char **argv, size_t bytes)
{
    int file = argc == 1 ? open(strchr(argv[0], '=') + 1, O_RDWR) : -1;
    if (file < 0 || ftruncate(file, bytes) != 0)
        return NULL;
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

void *cpu_get_address_space(void *cpu, int index);
void *address_space_map(void *space, uint64_t address, uint64_t *length, bool is_write,
                        uint64_t attributes);

/* QEMU's MemTxAttrs for an access that every guard of the board lets through. */
enum { TRUSTED_ACCESS = 1 };

/* Where these physical addresses are in QEMU's memory. Gives NULL unless they are plain memory. */
static inline uint8_t *find_ram(uint64_t address, uint64_t bytes)
{
    uint64_t length = bytes, offset;
    void *space = cpu_get_address_space(qemu_get_cpu(0), 0);
    uint8_t *host = address_space_map(space, address, &length, false, TRUSTED_ACCESS);
    /* For a device, QEMU gives a temporary copy. */
    return host && length == bytes && memory_region_from_host(host, &offset) ? host : NULL;
}

#endif
