/* Reads and writes the guest's memory as a debugger does. */
#include "core/module.h"

bool read_guest(void *cpu, uint64_t address, void *into, uint64_t bytes)
{
    return cpu_memory_rw_debug(cpu, address, into, bytes, false) == 0;
}

/*
 * standalone/memory-watch.c covers RAM with an I/O region, and older QEMUs drop a debugger's writes
 * to those. So while it runs, each byte is first read with `debug_write` holding its new value, and
 * that plugin makes the write.
 */
bool write_guest(void *cpu, uint64_t address, const void *from, uint64_t bytes)
{
    for (uint64_t i = 0; shared.announces_writes && i < bytes; i++) {
        uint8_t unused;
        shared.debug_write = 0x100 | ((const uint8_t *)from)[i];
        read_guest(cpu, address + i, &unused, 1);
        shared.debug_write = 0;
    }
    return cpu_memory_rw_debug(cpu, address, (void *)from, bytes, true) == 0;
}
