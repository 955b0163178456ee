/* Gives each component of the composition its address space. */
#include "hardened.h"
#include "x86.h"

struct component *components[SG_MAX_COMPONENTS];

static uint8_t *map_fresh(struct component *component, uint32_t start, uint32_t end)
{
    uint8_t *memory = allocate(end - start);

    for (uint32_t offset = 0; start + offset < end; offset += SG_PAGE_SIZE)
        map_page(component, start + offset, (uint32_t)memory + offset, true);
    return memory;
}

static void map_memory(struct component *component)
{
    const struct sg_header *header = component->header;
    uint32_t base = component->config->base;
    uint8_t *data;

    map_page(component, SG_INFO_ADDRESS, (uint32_t)&info, false);
    for (uint32_t offset = 0; base + offset < header->text_end; offset += SG_PAGE_SIZE)
        map_text(component, base + offset, (uint32_t)header + offset);

    data = map_fresh(component, header->data_start, header->bss_end);
    memcpy(data, (const uint8_t *)header + (header->clean_data - base),
           header->data_end - header->data_start);
    component->held = data + (header->held - header->data_start);
    component->due = (const uint32_t *)(data + (header->due - header->data_start));

    for (uint32_t thread = 0; thread < config.thread_count; thread++) {
        uint32_t bottom = sg_stack_bottom(header, thread);

        component->stack_top[thread] = bottom + header->stack_bytes;
        map_fresh(component, bottom, component->stack_top[thread]);
    }
}

static void load(struct component *component, uint32_t id)
{
    const struct component_config *declared = &config.components[id];

    component->id = id;
    component->config = declared;
    component->header = declared->image;
    component->capabilities = declared->capabilities;
    component->function_count = declared->image->function_count;
    component->call_entry = declared->image->call_entry;
    component->eflags = EFLAGS_USER;
    component->atomic = declared->atomic;
    new_address_space(component);
    inbox_init(component);
    map_memory(component);

    components[id] = component;
    info.generation[id] = 1;
    info.hooked |= (uint32_t)(declared->image->hook_count > 0) << id;
    for (uint32_t server = 0; server < SG_MAX_COMPONENTS; server++)
        info.clients[server] |= (uint32_t)may_call(component, server) << id;
    info.header[id] = (const struct sg_header *)declared->base;

    /* The booter wipes a service through that service's own page table. */
    if (declared->rebootable)
        share_region(component, components[SG_BOOTER]);
}

/* Writes only what differs, since an emulator drops its translations of code that is written to. */
void restore_text(const struct component *service, uint32_t offset)
{
    const struct component_config *declared = service->config;
    const uint32_t *clean = declared->clean_image + offset / sizeof *clean;
    uint32_t *text = (uint32_t *)((uint32_t)declared->image + offset);

    require(offset < ((const struct sg_header *)declared->clean_image)->text_end - declared->base);
#pragma GCC unroll 16
    for (uint32_t word = 0; word < SG_PAGE_SIZE / sizeof *text; word++) {
        if (__builtin_expect(text[word] != clean[word], 0))
            text[word] = clean[word];
    }
}

/* G0: a client maps a ledger only if its stubs use it. */
static void map_ledgers(struct component *keeper, struct component *client)
{
    for (uint32_t i = 0; i < client->header->ledger_count; i++) {
        for (uint32_t offset = 0; offset < client->header->ledgers[i].bytes; offset += SG_PAGE_SIZE)
            share_page(keeper, client, client->header->ledgers[i].address + offset, true);
    }
}

void load_components(void)
{
    static struct component nobody;
    uint32_t count = config.component_count;
    struct component *all = allocate(count * sizeof *all);

    info.component_count = count;
    for (uint32_t id = 0; id < count; id++)
        load(&all[id], id);
    for (struct component *client = all; client < all + count; client++) {
        for (uint32_t id = 0; id < count; id++)
            client->servers[id] = may_call(client, id) ? &all[id] : &nobody;
    }
    for (struct component *keeper = all; keeper < all + count; keeper++) {
        if (!(keeper->config->privileges & PRIVILEGE_LEDGERS))
            continue;
        for (uint32_t id = 0; id < count; id++)
            map_ledgers(keeper, &all[id]);
    }
}
