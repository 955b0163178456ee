/*
 * What the plugins of this folder share. Each is one file, linked with qemu/ and arch/, and is
 * loaded only into a QEMU that needs it. So they cost other runs nothing, and serve the bundled
 * guest too, which runs without the main plugin.
 */
#ifndef STANDALONE_H
#define STANDALONE_H

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "arch/cpu.h"

EXPORTED int qemu_plugin_version = PLUGIN_API_VERSION;

/*
 * Connects the plugin to QEMU, and maps the file that its one argument names, as `shared=PATH`.
 * Gives NULL on failure.
 */
static void *start_standalone(int argc, char **argv, size_t bytes)
{
    import_from_qemu();
    call_when_machine_ready(find_architecture);
    int file = argc == 1 ? open(strchr(argv[0], '=') + 1, O_RDWR) : -1;
    if (file < 0 || ftruncate(file, bytes) != 0)
        return NULL;
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

/* Where these physical addresses are in QEMU's memory. Gives NULL unless they are plain memory. */
static inline uint8_t *find_ram(uint64_t address, uint64_t bytes)
{
    struct physical_place place = find_physical(address, bytes);
    return place.bytes == bytes ? place.host : NULL;
}

#endif
