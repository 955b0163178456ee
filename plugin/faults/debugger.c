/*
 * Lets the GDB stub, and the plugin itself, reach all of the guest's memory.
 *
 * QEMU checks a debugger's access as if the running code had made it, against the MPU, the security
 * state and the rights in the page tables. A hardware fault obeys none of those. So this stands in
 * for the function with which QEMU translates a debugger's addresses.
 *
 * In a QEMU that lacks that function, a fault in such memory is an error: see proofs.c.
 */
#include "core/module.h"

static uint64_t translate(void *cpu, uint64_t address, void *attributes)
{
    uint64_t physical = arch.translate(cpu, address, attributes);
    const struct pinned_page *pinned = &shared.pinned_page;
    if (!pinned->is_set || address / PAGE_BYTES != pinned->address / PAGE_BYTES)
        return physical;
    physical = pinned->physical - pinned->address + address;
    choose_security_state(physical, attributes);
    return physical;
}

static void machine_ready(void)
{
    replace_debugger_translation(translate);
}

static void resumed(void)
{
    shared.pinned_page.is_set = false;
}

MODULE(debugger, .machine_ready = machine_ready, .resumed = resumed);
