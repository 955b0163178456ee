#include "mm.h"
#include "measure.h"
#include "mm_peer.h"

static long page_of(uint32_t component, int number)
{
    return (long)SG_PAGE_NAME(component, SG_PAGES_BASE + number * SG_PAGE_SIZE);
}

/* Each release also revokes an alias in another component. */
void exercise_calls(void)
{
    int first = (int)pick(SG_PAGES_COUNT - DESCRIPTORS);

    for (int i = first; i < first + DESCRIPTORS; i++) {
        long own = page_of(sg_self(), i), lent = page_of(SG_COMPONENT(peer), i);

        CALL(mman_get_page, own);
        CALL(mman_alias_page, own, lent);
    }
    for (int i = first; i < first + DESCRIPTORS; i++) {
        long own = page_of(sg_self(), i);

        CALL(mman_release_page, own);
    }
}

/* A page is lent to the peer, which lends it back: of three mappings, one needs an upcall. */
void exercise_recovery(void)
{
    for (int i = 0; i < DESCRIPTORS; i++) {
        long own = page_of(sg_self(), i), lent = page_of(SG_COMPONENT(peer), i);
        long returned = page_of(sg_self(), DESCRIPTORS + i);

        sg_check_equal(mman_get_page(own), own);
        sg_check_equal(mman_alias_page(own, lent), lent);
        sg_check_equal(peer_alias(lent, returned), returned);
    }
    maybe_crash(SG_COMPONENT(mm));
    for (int i = 0; i < DESCRIPTORS; i++) {
        long own = page_of(sg_self(), i);

        FIRST_USE(3, mman_release_page(own));
    }
    sg_check_equal(sg_frames_in_use(), 0);
}
