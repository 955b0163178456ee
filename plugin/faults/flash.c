/*
 * Resets the machine without mending its flash. Many boards model flash as RAM, into which QEMU
 * loads the image again at each reset. So for the time of the reset, each byte of flash that has a
 * fault is copied into QEMU's copy of the image. A Cortex-M reads its first two vectors from there.
 */
#include "core/execution.h"

void reset_machine(void)
{
    struct {
        uint8_t *in_image, original;
    } changed[MAX_EDITS];
    size_t count = 0;
    for (uint64_t i = 0; i < shared.flash_fault_count; i++) {
        uint64_t address = shared.flash_faults[i];
        const uint8_t *now = find_physical(address, 1).host;
        uint8_t *in_image = rom_ptr_for_as(cpu_get_address_space(processor, 0), address, 1);
        if (!now || !in_image)
            continue;
        changed[count].in_image = in_image;
        changed[count++].original = *in_image;
        *in_image = *now;
    }
    qemu_system_reset(CAUSE_HOST_RESET);
    while (count--)
        *changed[count].in_image = changed[count].original;
}
