/*
 * Follows the target's pages from frame to frame while the golden run is traced, so that a fault
 * goes to the frame that holds its page at that moment. Copy-on-write and swapping both move pages.
 *
 * After each instruction that can change a mapping, the pages are looked up again. The guest stops
 * if one is somewhere new, and the runner then sees whether the target's page table is loaded.
 */
#include "core/module.h"

static unsigned latest_traits;

static bool is_following(void)
{
    return shared.mode & MODE_TRACE && shared.followed_count;
}

static unsigned translate(const struct instruction *instruction)
{
    (void)instruction;
    return is_following() ? WATCH_INSTRUCTION : 0;
}

/* A page that is absent, or that a mode with no paging sees at its own address, has not moved. */
static bool look_up_pages(void)
{
    bool any_moved = false;
    for (uint64_t i = 0; i < shared.followed_count; i++) {
        struct followed_page *page = &shared.followed_pages[i];
        uint64_t physical = physical_address(processor, page->address);
        page->is_mapped = physical != NOT_MAPPED && physical != page->address;
        if (page->is_mapped && physical != page->physical) {
            page->physical = physical;
            any_moved = true;
        }
    }
    return any_moved;
}

static uint64_t check(const struct instruction *instruction)
{
    (void)instruction;
    if (!is_following() || !(latest_traits & (MAY_REMAP | MAY_SWITCH_PAGE_TABLE)))
        return 0;
    bool may_be_back = shared.in_other_space && latest_traits & MAY_SWITCH_PAGE_TABLE;
    return look_up_pages() || may_be_back ? STOP_REMAP : 0;
}

static void execute(struct instruction *instruction)
{
    latest_traits = instruction->traits;
}

MODULE(frames, .translate = translate, .check = check, .execute = execute);
