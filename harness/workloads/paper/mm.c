/* Pages are granted, aliased into another component, and revoked with their aliases. */
#include "mm.h"
#include "borrower.h"
#include "rounds.h"

#define KEPT ROUNDS

static volatile int *own(int number)
{
    return (volatile int *)(SG_PAGES_BASE + number * SG_PAGE_SIZE);
}

static uint32_t borrowed(int number)
{
    return SG_PAGES_BASE + (16 + number) * SG_PAGE_SIZE;
}

static long own_name(int number)
{
    return (long)SG_PAGE_NAME(sg_self(), own(number));
}

static void grant(int number)
{
    long alias = (long)SG_PAGE_NAME(SG_COMPONENT(borrower), borrowed(number));

    sg_check_equal(mman_get_page(own_name(number)), own_name(number));
    sg_check(sg_is_mapped(own(number)));
    sg_check_equal(*own(number), 0);
    *own(number) = 1000 + number;
    sg_check_equal(mman_alias_page(own_name(number), alias), alias);
}

static void use_and_revoke(int number)
{
    sg_check(sg_is_mapped(own(number)));
    sg_check_equal(borrower_exchange(borrowed(number), 2000 + number), 1000 + number);
    sg_check_equal(*own(number), 2000 + number);
    sg_check_equal(mman_release_page(own_name(number)), 0);
    sg_check(!sg_is_mapped(own(number)));
    sg_check(!borrower_is_mapped(borrowed(number)));
}

void owner(void)
{
    /* Mapped through the whole window, and revoked after it. */
    sg_window_open();
    grant(KEPT);
    for (int round = 0; round < ROUNDS; round++) {
        begin_round(round);
        grant(round);
        use_and_revoke(round);
    }
    use_and_revoke(KEPT);
    sg_check_equal(sg_frames_in_use(), 0);
    grant(KEPT);

    sg_crash_if_recoverable(SG_COMPONENT(mm));
    use_and_revoke(KEPT);
    sg_check_equal(sg_frames_in_use(), 0);
    sg_pass();
}
