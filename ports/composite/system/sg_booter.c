/* For Composite's booter: saves and restores servers, and keeps the memory that outlives them. */
#include <cos_component.h>
#include <cos_defkernel_api.h>
#include <cos_kernel_api.h>
#include <crt.h>
#include <string.h>

#include "sg_booter.h"
#include "sg_config.h"

/* Regions lie far above any component's heap, each in a place of its own. */
#define REGIONS_BASE (64ul << 30)
#define REGION_ROOM (16ul << 20)

/* The booter's own record of a component. The booter has to supply this. */
struct crt_comp *sg_booter_component(compid_t id);

struct region {
    char *memory;
    unsigned long bytes;
    unsigned long users; /* a mask of the components that have it mapped */
};

/* Writable memory of a server as the booter sees it, and its saved copy. */
struct span {
    char *memory, *saved;
    unsigned long bytes;
};

static struct server {
    struct region regions[SG_REGION_COUNT];
    struct span spans[2]; /* below its stacks, and above them */
    unsigned long life;   /* 0 until it has saved itself */
} servers[SG_MAX_COMPONENTS];

static struct cos_compinfo *own_resources(void)
{
    return cos_compinfo_get(cos_defcompinfo_curr_get());
}

static char *allocate(unsigned long bytes)
{
    return cos_page_bump_allocn(own_resources(), round_up_to_page(bytes));
}

static int may_map(unsigned long caller, unsigned long server, unsigned long region)
{
    if (caller >= SG_MAX_COMPONENTS || server >= SG_MAX_COMPONENTS || region >= SG_REGION_COUNT)
        return 0;
    if (caller == server)
        return region != SG_REGION_GATE;
    return region != SG_REGION_KEPT && servers[server].life != 0;
}

unsigned long sg_booter_map(unsigned long server, unsigned long kind, unsigned long bytes)
{
    unsigned long caller = (unsigned long)cos_inv_token();
    unsigned long address = REGIONS_BASE + (server * SG_REGION_COUNT + kind) * REGION_ROOM;
    struct cos_compinfo *resources;
    struct region *region;

    if (!may_map(caller, server, kind) || bytes == 0 || bytes > REGION_ROOM)
        return 0;
    region = &servers[server].regions[kind];
    if (!region->memory) {
        region->memory = allocate(bytes);
        if (!region->memory)
            return 0;
        memset(region->memory, 0, bytes);
        region->bytes = bytes;
    }
    if (bytes != region->bytes)
        return 0;
    if (region->users >> caller & 1)
        return address;
    resources = cos_compinfo_get(sg_booter_component(caller)->comp_res);
    if (!cos_pgtbl_intern_alloc(own_resources(), resources->pgtbl_cap, address, bytes) ||
        cos_mem_alias_atn(resources, address, own_resources(), (vaddr_t)region->memory,
                          round_up_to_page(bytes), COS_PAGE_READABLE | COS_PAGE_WRITABLE) != 0)
        return 0;
    region->users |= 1ul << caller;
    return address;
}

static int save(struct span *span, const struct crt_comp *component, vaddr_t from, vaddr_t to)
{
    span->memory = component->mem + (from - component->ro_addr);
    span->bytes = to - from;
    if (span->bytes == 0)
        return 1;
    span->saved = allocate(span->bytes);
    if (span->saved)
        memcpy(span->saved, span->memory, span->bytes);
    return span->saved != NULL;
}

long sg_booter_save(unsigned long stacks, unsigned long stacks_end)
{
    unsigned long caller = (unsigned long)cos_inv_token();
    const struct crt_comp *component = sg_booter_component(caller);
    vaddr_t end = component->ro_addr + component->tot_sz_mem;

    if (caller >= SG_MAX_COMPONENTS || servers[caller].life != 0 || stacks < component->rw_addr ||
        stacks > stacks_end || stacks_end > end)
        return -1;
    if (!save(&servers[caller].spans[0], component, component->rw_addr, stacks) ||
        !save(&servers[caller].spans[1], component, stacks_end, end))
        return -1;
    servers[caller].life = 1;
    return 0;
}

unsigned long sg_booter_restore(unsigned long number)
{
    unsigned long caller = (unsigned long)cos_inv_token();
    struct server *server;

    if (number >= SG_MAX_COMPONENTS || caller >= SG_MAX_COMPONENTS)
        return 0;
    server = &servers[number];
    if (!(server->regions[SG_REGION_GATE].users >> caller & 1))
        return 0;
    for (const struct span *span = server->spans; span < server->spans + 2; span++) {
        if (span->bytes != 0)
            memcpy(span->memory, span->saved, span->bytes);
    }
    return ++server->life;
}
