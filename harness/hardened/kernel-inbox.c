/* The kernel's side of inbox.h. */
#include "hardened.h"
#include "x86.h"

struct inbox inbox;
struct registers starting = {.cs = USER_CODE, .ss = USER_DATA};

#define HAS_PLACE(name, offset)                                                                    \
    _Static_assert(offsetof(struct inbox, registers.name) == (offset), "see inbox.h")
HAS_PLACE(edi, SG_INBOX_edi);
HAS_PLACE(eax, SG_INBOX_eax);
HAS_PLACE(eflags, SG_INBOX_EFLAGS);
HAS_PLACE(esp, SG_INBOX_esp);

void inbox_init(struct component *component)
{
    map_page(component, SG_INBOX_ADDRESS, (uint32_t)&inbox, !component->config->two_copies);
    if (!component->config->two_copies)
        return;
    component->shared_pages = allocate(sizeof *component->shared_pages);
    map_page(component, SG_SHARED_PAGES_ADDRESS, (uint32_t)component->shared_pages, false);
}
