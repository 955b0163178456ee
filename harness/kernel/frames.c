/* The pages that the memory manager and the buffer manager hand out. Policy is theirs. */
#include "hardened.h"

static uint8_t *pool;
static uint32_t *users;

/* The latest mapping, and the call that made it. */
static struct {
    const struct component *manager;
    uint32_t call, name;
} latest;

void frames_init(void)
{
    info.frame_count = config.frame_count;
    pool = allocate(config.frame_count * SG_PAGE_SIZE);
    users = allocate(config.frame_count * sizeof *users);
}

static inline struct component *holder(uint32_t name)
{
    return SG_PAGE_COMPONENT(name) < SG_MAX_COMPONENTS ? components[SG_PAGE_COMPONENT(name)] : NULL;
}

/* A manager may map only in its own clients. */
uint32_t sys_frame_at(uint32_t name, uint32_t unused)
{
    uint32_t physical;

    (void)unused;
    if (!holder(name) || !may_call(holder(name), current->component->id) ||
        name - SG_PAGES_BASE >= SG_PAGES_COUNT * SG_PAGE_SIZE)
        return (uint32_t)SG_NO_PAGE;
    physical = physical_address(holder(name), SG_PAGE_ADDRESS(name));
    return physical ? (physical - (uint32_t)pool) / SG_PAGE_SIZE : (uint32_t)SG_NO_FRAME;
}

uint32_t sys_map(uint32_t name, uint32_t frame)
{
    uint8_t *memory = pool + frame * SG_PAGE_SIZE;

    require(frame < config.frame_count && sys_frame_at(name, 0) == (uint32_t)SG_NO_FRAME);
    if (users[frame]++ == 0)
        zero_pages(memory, SG_PAGE_SIZE);
    map_page(holder(name), SG_PAGE_ADDRESS(name), (uint32_t)memory, true);
    latest.manager = current->component;
    latest.call = info.completed[current->component->id];
    latest.name = name;
    return 0;
}

static void unmap(uint32_t name)
{
    uint32_t physical = physical_address(holder(name), SG_PAGE_ADDRESS(name));

    users[(physical - (uint32_t)pool) / SG_PAGE_SIZE]--;
    unmap_page(holder(name), SG_PAGE_ADDRESS(name));
    if (name == latest.name)
        latest.manager = NULL;
}

/* A call that crashes may have mapped the wrong page first, and nobody would know to revoke it. */
void frames_rollback(const struct component *manager)
{
    if (latest.manager == manager && latest.call == info.completed[manager->id])
        unmap(latest.name);
}

uint32_t sys_unmap(uint32_t name, uint32_t unused)
{
    require(sys_frame_at(name, unused) < config.frame_count);
    unmap(name);
    return 0;
}

uint32_t sys_frame_users(uint32_t frame, uint32_t unused)
{
    (void)unused;
    require(frame < config.frame_count);
    return users[frame];
}

uint32_t sys_share(uint32_t name, uint32_t writable)
{
    if (!holder(name) || name < SG_BUFFERS_BASE || name >= SG_BUFFERS_END)
        return 0;
    return share_page(current->component, holder(name), SG_PAGE_ADDRESS(name), writable);
}
