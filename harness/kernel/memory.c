/* Physical memory and page tables. The kernel sees all of RAM at its physical address. */
#include "kernel.h"
#include "x86.h"

#define ENTRIES 1024
#define LARGE_PAGE (ENTRIES * SG_PAGE_SIZE)
#define WRITABLE 0x002
#define USER 0x004
#define LARGE 0x080
/* With accessed and dirty already set, the processor never writes to a table. */
#define PRESENT 0x061

extern char kernel_end[];
static char *next_free = kernel_end;

void *allocate(uint32_t bytes)
{
    char *start = next_free;
    uint32_t rounded = SG_PAGE_ADDRESS(bytes + SG_PAGE_SIZE - 1);

    if (rounded > config.memory_bytes - (uint32_t)start)
        panic("out of memory: raise `memory` in the composition");
    next_free += rounded;
    return memset(start, 0, rounded);
}

uint32_t memory_end(void)
{
    return (uint32_t)next_free;
}

uint32_t *new_address_space(void)
{
    uint32_t *directory = allocate(SG_PAGE_SIZE);

    for (uint32_t address = 0; address < config.memory_bytes; address += LARGE_PAGE)
        directory[address / LARGE_PAGE] = address | PRESENT | WRITABLE | LARGE;
    directory[APIC_BASE / LARGE_PAGE] =
        APIC_BASE / LARGE_PAGE * LARGE_PAGE | PRESENT | WRITABLE | LARGE;
    return directory;
}

static uint32_t *find_entry(const struct component *component, uint32_t address)
{
    uint32_t table = component->directory[address / LARGE_PAGE];

    if (!(table & USER))
        return NULL;
    return (uint32_t *)SG_PAGE_ADDRESS(table) + address / SG_PAGE_SIZE % ENTRIES;
}

/* No flush is needed: a change is always to an absent page, or to another address space. */
void map_page(struct component *component, uint32_t address, uint32_t physical, bool writable)
{
    uint32_t *table = &component->directory[address / LARGE_PAGE];

    if (!*table)
        *table = (uint32_t)allocate(SG_PAGE_SIZE) | PRESENT | WRITABLE | USER;
    *find_entry(component, address) = physical | PRESENT | USER | (writable ? WRITABLE : 0);
}

void unmap_page(struct component *component, uint32_t address)
{
    *find_entry(component, address) = 0;
}

uint32_t physical_address(const struct component *component, uint32_t address)
{
    const uint32_t *entry = find_entry(component, address);

    return entry && *entry ? SG_PAGE_ADDRESS(*entry) + address % SG_PAGE_SIZE : 0;
}

/* Maps the owner's page in `to` at the same address, giving the owner one if it has none. */
uint32_t share_page(struct component *owner, struct component *to, uint32_t address, bool writable)
{
    uint32_t physical = physical_address(owner, address);

    if (!physical) {
        physical = (uint32_t)allocate(SG_PAGE_SIZE);
        map_page(owner, address, physical, true);
    }
    if (to != owner)
        map_page(to, address, physical, writable);
    return physical;
}
