#include "forest_server.h"
#include "workload.h"

#define PLACES (FOREST_TENANTS * FOREST_PAGES)

static struct {
    int value, parent, depth;
} places[PLACES];

int forest_view_impl(int tenant, int *values, int count)
{
    for (int page = 0; page < count; page++)
        values[page] = places[tenant * FOREST_PAGES + page].value;
    return count;
}

int forest_deepest_impl(int tenant)
{
    int deepest = -1;

    for (int place = tenant * FOREST_PAGES; place < (tenant + 1) * FOREST_PAGES; place++) {
        if (places[place].value && (deepest < 0 || places[place].depth > places[deepest].depth))
            deepest = place;
    }
    return deepest;
}

int forest_add_impl(int place, int parent, int value)
{
    places[place].parent = parent;
    places[place].value = parent < 0 ? value : places[parent].value;
    places[place].depth = parent < 0 ? 0 : places[parent].depth + 1;
    return 0;
}

int forest_revoke_impl(int place)
{
    places[place].value = 0;
    for (int child = 0; child < PLACES; child++) {
        if (places[child].value && places[child].parent == place)
            forest_revoke_impl(child);
    }
    return 0;
}
