/*
 * Physical memory and page tables. The kernel sees all of RAM at its physical address.
 *
 * The tables are PAE's, for their no-execute bit: a wild jump into data faults at once, and QEMU
 * never translates code from memory that the runner rewrites behind its back.
 */
#include "hardened.h"
#include "x86.h"

#define ENTRIES 512
#define LARGE_PAGE (ENTRIES * SG_PAGE_SIZE)
#define REGION_BYTES 0x400000
#define USER_END 0x80000000
#define ROOT_PRESENT 0x001
#define WRITABLE 0x002
#define USER 0x004
#define LARGE 0x080
/* With accessed and dirty already set, the processor never writes to a table. */
#define PRESENT 0x061

extern char kernel_end[];
char *memory_end = kernel_end;
static uint64_t *devices;   /* the directory of the top GiB, in every address space */
static uint64_t no_execute; /* 0 on a processor without it */

void *allocate(uint32_t bytes)
{
    char *start = memory_end;
    uint32_t rounded = SG_PAGE_ADDRESS(bytes + SG_PAGE_SIZE - 1);

    if (rounded > config.memory_bytes - (uint32_t)start)
        panic("out of memory: raise `memory` in the composition");
    memory_end += rounded;
    zero_pages(start, rounded);
    return start;
}

void paging_init(void)
{
    devices = allocate(SG_PAGE_SIZE);
    devices[APIC_BASE / LARGE_PAGE % ENTRIES] = APIC_BASE | PRESENT | WRITABLE | LARGE;
    zeroing_init(devices);
    no_execute = (uint64_t)enable_no_execute() << 63;
}

void new_address_space(struct component *component)
{
    uint64_t *directory = allocate(2 * SG_PAGE_SIZE);

    for (uint32_t address = 0; address < config.memory_bytes; address += LARGE_PAGE)
        directory[address / LARGE_PAGE] = address | PRESENT | WRITABLE | LARGE;
    component->directory = directory;
    component->root[0] = (uint32_t)directory | ROOT_PRESENT;
    component->root[1] = (uint32_t)(directory + ENTRIES) | ROOT_PRESENT;
    component->root[3] = (uint32_t)devices | ROOT_PRESENT;
}

void share_region(const struct component *owner, struct component *to)
{
    uint32_t first = owner->config->base / LARGE_PAGE;

    for (uint32_t i = first; i < first + REGION_BYTES / LARGE_PAGE; i++)
        to->directory[i] = owner->directory[i];
}

static inline uint64_t *find_entry(const struct component *component, uint32_t address)
{
    uint32_t table = address < USER_END ? component->directory[address / LARGE_PAGE] : 0;

    if (!(table & USER))
        return NULL;
    return (uint64_t *)SG_PAGE_ADDRESS(table) + address / SG_PAGE_SIZE % ENTRIES;
}

static inline void set_entry(struct component *component, uint32_t address, uint64_t entry)
{
    uint64_t *table = &component->directory[address / LARGE_PAGE];

    if (!*table)
        *table = (uint32_t)allocate(SG_PAGE_SIZE) | PRESENT | WRITABLE | USER;
    *find_entry(component, address) = entry | PRESENT | USER;
}

void map_text(struct component *component, uint32_t address, uint32_t physical)
{
    set_entry(component, address, physical);
}

/* No flush is needed: a change is always to an absent page, or to another address space. */
void map_page(struct component *component, uint32_t address, uint32_t physical, bool writable)
{
    set_entry(component, address, physical | no_execute | (writable ? WRITABLE : 0));
    note_mapping(component, address, writable);
}

inline void unmap_page(struct component *component, uint32_t address)
{
    *find_entry(component, address) = 0;
    note_mapping(component, address, false);
}

inline uint32_t physical_address(const struct component *component, uint32_t address)
{
    const uint64_t *entry = find_entry(component, address);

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
