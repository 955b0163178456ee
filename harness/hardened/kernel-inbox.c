/* The kernel's side of a hardened service's inbox. See harness/kernel/hardened.h. */
#include "hardened.h"
#include "lend.h"

/* Other components get an inbox that nobody reads, which costs a call less than a test would. */
void inbox_init(struct component *component)
{
    static struct sg_inbox *unread;

    if (component->config->two_copies) {
        component->inbox = allocate(sizeof *component->inbox);
        map_page(component, SG_INBOX_ADDRESS, (uint32_t)component->inbox, false);
        return;
    }
    if (!unread)
        unread = allocate(sizeof *unread);
    component->inbox = unread;
}

/* The memory manager's pages, lent pages and ledgers. The stubs look after the argument pages. */
static bool is_shared(uint32_t address)
{
    return (address >= SG_PAGES_BASE && address < SG_BUFFERS_BASE) ||
           (address >= SG_LENT_BASE && address < SG_SAVED_PAGES_BASE);
}

/* Keeps the list that shared-pages.c works from, with a page to save each entry in. */
void note_shared_page(struct component *service, uint32_t address, bool writable)
{
    struct sg_inbox *inbox = service->inbox;
    uint32_t index = 0, saved;

    if (!is_shared(address))
        return;
    while (index < inbox->shared_page_count && inbox->shared_pages[index] != address)
        index++;
    if (index < inbox->shared_page_count) {
        if (!writable)
            inbox->shared_pages[index] = inbox->shared_pages[--inbox->shared_page_count];
        return;
    }
    if (!writable)
        return;
    if (index == SG_MAX_SHARED_PAGES)
        panic("a hardened service may write to at most 1000 shared pages");
    inbox->shared_pages[inbox->shared_page_count++] = address;
    saved = SG_SAVED_PAGES_BASE + index * SG_PAGE_SIZE;
    if (!physical_address(service, saved))
        map_page(service, saved, (uint32_t)allocate(SG_PAGE_SIZE), true);
}
