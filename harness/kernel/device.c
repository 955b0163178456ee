/* The one device that a composition may grant: a page of registers, and its interrupt. */
#include "kernel.h"
#include "x86.h"

#define IOAPIC_SELECT (*(volatile uint32_t *)0xfec00000)
#define IOAPIC_WINDOW (*(volatile uint32_t *)0xfec00010)
#define IOAPIC_ROUTES 0x10

/* Before paging is on, as no address space maps the I/O APIC. */
void device_init(void)
{
    extern const char device_gate[];

    if (!config.device.address)
        return;
    map_page(components[config.device.driver], SG_DEVICE_ADDRESS, config.device.address, true);
    set_kernel_gate(VECTOR_DEVICE, device_gate);
    /* Edge-triggered, so that the line may stay up until the driver's turn comes. */
    IOAPIC_SELECT = IOAPIC_ROUTES + 2 * config.device.irq;
    IOAPIC_WINDOW = VECTOR_DEVICE;
}

_Static_assert(offsetof(struct sg_info, pending) == INFO_PENDING, "entry.S writes this field");
