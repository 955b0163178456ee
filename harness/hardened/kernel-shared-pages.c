/* The kernel's side of shared-pages.c. */
#include "hardened.h"
#include "lend.h"

/* The memory manager's pages, lent pages and ledgers. The stubs look after the argument pages. */
static bool is_shared(uint32_t address)
{
    return (address >= SG_PAGES_BASE && address < SG_BUFFERS_BASE) ||
           (address >= SG_LENT_BASE && address < SG_SAVED_PAGES_BASE);
}

/* Keeps the list that shared-pages.c works from, with a page to save each entry in. */
void note_shared_page(struct component *service, uint32_t address, bool writable)
{
    struct sg_shared_pages *list = service->shared_pages;
    uint32_t index = 0, saved;

    if (!is_shared(address))
        return;
    while (index < list->count && list->addresses[index] != address)
        index++;
    if (index < list->count) {
        if (!writable)
            list->addresses[index] = list->addresses[--list->count];
        return;
    }
    if (!writable)
        return;
    if (index == SG_MAX_SHARED_PAGES)
        panic("a hardened service may write to at most 1000 shared pages");
    list->addresses[list->count++] = address;
    saved = SG_SAVED_PAGES_BASE + index * SG_PAGE_SIZE;
    if (!physical_address(service, saved))
        map_page(service, saved, (uint32_t)allocate(SG_PAGE_SIZE), true);
}
