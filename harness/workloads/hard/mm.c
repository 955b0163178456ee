/* Three components take turns to grow deep alias trees through each other, and to revoke them. */
#include "mm.h"
#include "forest.h"
#include "ring.h"

static volatile int *address_of(int page)
{
    return (volatile int *)(SG_PAGES_BASE + page * SG_PAGE_SIZE);
}

static long name_of(int place)
{
    uint32_t tenants[FOREST_TENANTS] = {SG_COMPONENT(first), SG_COMPONENT(second),
                                        SG_COMPONENT(third)};

    return (long)SG_PAGE_NAME(tenants[place / FOREST_PAGES], address_of(place % FOREST_PAGES));
}

static bool is_taken(int place)
{
    int values[FOREST_PAGES];

    forest_view(place / FOREST_PAGES, values, FOREST_PAGES);
    return values[place % FOREST_PAGES] != 0;
}

static void check_pages(int tenant)
{
    int values[FOREST_PAGES];

    forest_view(tenant, values, FOREST_PAGES);
    for (int page = 0; page < FOREST_PAGES; page++) {
        sg_check_equal(sg_is_mapped(address_of(page)), values[page] != 0);
        if (values[page])
            sg_check_equal(*address_of(page), values[page]);
    }
}

static void get_page(int place, int value)
{
    volatile int *word = address_of(place % FOREST_PAGES);

    if (is_taken(place)) {
        sg_check_equal(mman_get_page(name_of(place)), -SG_EEXIST);
        return;
    }
    sg_check_equal(mman_get_page(name_of(place)), name_of(place));
    sg_check(sg_is_mapped(word) && *word == 0);
    *word = value;
    forest_add(place, -1, value);
}

static void alias_page(int source, int place)
{
    bool taken = is_taken(place);

    sg_check_equal(mman_alias_page(name_of(source), name_of(place)),
                   taken ? -SG_EEXIST : name_of(place));
    if (!taken)
        forest_add(place, source, 0);
}

static void release_page(int place)
{
    sg_check_equal(mman_release_page(name_of(place)), is_taken(place) ? 0 : -SG_EBADF);
    forest_revoke(place);
}

static long own_name(int page)
{
    return (long)SG_PAGE_NAME(sg_self(), address_of(page));
}

static long create(int number)
{
    long page = own_name(number);

    return number ? mman_alias_page(page - SG_PAGE_SIZE, page) : mman_get_page(page);
}

static void operate(struct worker *worker, int tenant)
{
    int own = tenant * FOREST_PAGES + (int)pick(worker, FOREST_PAGES);
    int deepest = forest_deepest(tenant);
    uint32_t choice = pick(worker, 8);

    if (deepest < 0 || choice == 0)
        get_page(own, 1 + (int)pick(worker, 1 << 20));
    else if (choice < 3)
        release_page(own);
    else
        alias_page(deepest, (int)pick(worker, FOREST_TENANTS * FOREST_PAGES));
}

/* Outside the forest, each tenant keeps a page and an alias of it: up to the last crash, and across
 * it. */
enum { KEPT = FOREST_PAGES, KEPT_ALIAS };

static void map_kept(int value)
{
    sg_check_equal(mman_get_page(own_name(KEPT)), own_name(KEPT));
    sg_check_equal(mman_alias_page(own_name(KEPT), own_name(KEPT_ALIAS)), own_name(KEPT_ALIAS));
    sg_check(sg_is_mapped(address_of(KEPT)));
    *address_of(KEPT) = value;
}

static void revoke_kept(int value)
{
    sg_check(sg_is_mapped(address_of(KEPT_ALIAS)));
    sg_check_equal(*address_of(KEPT_ALIAS), value);
    sg_check_equal(mman_release_page(own_name(KEPT)), 0);
    sg_check(!sg_is_mapped(address_of(KEPT)) && !sg_is_mapped(address_of(KEPT_ALIAS)));
}

void work(int tenant)
{
    struct worker worker = start_worker(SG_COMPONENT(mm));

    map_kept(1 + tenant);
    ring_join(0, tenant);
    while (ring_await(0)) {
        check_pages(tenant);
        operate(&worker, tenant);
        check_pages(tenant);
        ring_pass(0, &worker);
    }

    /* Their priorities differ, so from here the tenants run one after another. */
    check_pages(tenant);
    for (int page = 0; page < FOREST_PAGES; page++)
        release_page(tenant * FOREST_PAGES + page);
    revoke_kept(1 + tenant);

    map_kept(-1 - tenant);
    await_last_crash(&worker);
    check_pages(tenant);
    revoke_kept(-1 - tenant);
    if (finish_worker()) {
        check_capacity(&worker, create, mman_release_page);
        sg_check_equal(sg_frames_in_use(), 0);
        pass(&worker);
    }
}
