/* Finds what is at the first processor's addresses, whatever the guest is allowed to do there. */
#include "arch/cpu.h"

static struct physical_place look_up(uint64_t address, uint64_t bytes, uint32_t attributes)
{
    void *cpu = qemu_get_cpu(0);
    void *space = cpu_get_address_space(cpu, cpu_asidx_from_attrs(cpu, attributes));
    void *view = address_space_get_flatview(space);
    uint64_t offset;
    void *region = flatview_translate(view, address, &offset, &bytes, false, attributes);
    struct physical_place place = {.bytes = bytes, .attributes = attributes};
    if (memory_region_get_ram_addr(region) != UINT64_MAX)
        place.host = (uint8_t *)memory_region_get_ram_ptr(region) + offset;
    /* QEMU has no name to give for a region that has no owner and was made with none. */
    const char *name = place.host ? NULL : memory_region_name(region);
    place.is_memory = place.host || (name && !strcmp(name, WATCH_REGION_NAME));
    flatview_unref(view);
    return place;
}

/* A security controller lets through only the accesses of the world that it has given a block to.
 */
struct physical_place find_physical(uint64_t address, uint64_t bytes)
{
    struct physical_place place = look_up(address, bytes, NON_SECURE_ACCESS);
    return place.is_memory || !arch.has_secure_state ? place
                                                     : look_up(address, bytes, SECURE_ACCESS);
}

void choose_security_state(uint64_t physical, void *attributes)
{
    if (!arch.has_secure_state)
        return;
    struct physical_place place = find_physical(physical, 1);
    if (place.is_memory)
        memcpy(attributes, &place.attributes, sizeof place.attributes);
}

uint64_t physical_address(void *cpu, uint64_t address)
{
    uint64_t attributes[2];
    uint64_t offset = address % arch.smallest_page;
    uint64_t page =
        arch.debugger_translation ? arch.translate(cpu, address - offset, attributes) : NOT_MAPPED;
    return page == NOT_MAPPED ? NOT_MAPPED : page + offset;
}
