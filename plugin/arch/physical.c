/* Finds what is at the first processor's addresses, whatever the guest is allowed to do there. */
#include "arch/cpu.h"
#include "qemu/patch.h"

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
    uint8_t *lowest = attributes;
    if (place.is_memory)
        *lowest = (*lowest & ~SECURE_ACCESS) | place.attributes;
}

uint64_t physical_address(void *cpu, uint64_t address)
{
    uint64_t attributes = 0;
    uint64_t offset = address % arch.smallest_page;
    uint64_t page = arch.page_translator || arch.debug_translator
                        ? arch.translate(cpu, address - offset, &attributes)
                        : NOT_MAPPED;
    return page == NOT_MAPPED ? NOT_MAPPED : page + offset;
}

uint64_t translate_as_qemu(void *cpu, uint64_t page, void *attributes)
{
    if (arch.page_translator)
        return arch.page_translator(cpu, page, attributes);
    struct debug_translation found;
    if (!arch.debug_translator(cpu, page, &found))
        return NOT_MAPPED;
    memcpy(attributes, &found.attributes, sizeof found.attributes);
    return found.physical;
}

static page_translator *replacement;
/* Those of a debugger's access at power-on, for a page that QEMU itself would not translate. */
static uint64_t usual_attributes;

static bool translate_in_new_form(void *cpu, uint64_t address, struct debug_translation *result)
{
    uint64_t offset = address % arch.smallest_page;
    result->attributes = usual_attributes;
    result->page_bits = __builtin_ctzll(arch.smallest_page);
    uint64_t page = replacement(cpu, address - offset, &result->attributes);
    result->physical = page + offset;
    return page != NOT_MAPPED;
}

void replace_debugger_translation(page_translator *translate)
{
    enum { ANY_ADDRESS = 0x1234 };
    replacement = translate;
    if (!arch.debug_translator) {
        replace_function(arch.page_translator, translate);
        return;
    }
    /* Paging is off at power-on. The second element is room for a structure that has grown. */
    struct debug_translation trial[2] = {0};
    if (!arch.debug_translator(qemu_get_cpu(0), ANY_ADDRESS, trial) ||
        trial->physical != ANY_ADDRESS || trial->page_bits < 10 || trial->page_bits > 64 ||
        trial[1].physical)
        unknown_layout("TranslateForDebugResult");
    usual_attributes = trial->attributes;
    replace_function(arch.debug_translator, translate_in_new_form);
}
