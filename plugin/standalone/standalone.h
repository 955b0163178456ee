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

#include "../qemu-api.h"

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

#endif
