/* Stops the guest before the instructions that the runner has marked. */
#include "module.h"

static TABLE struct ranges markers;
static FIELD uint64_t armed, hits; /* a bit for each marker */

static unsigned translate(const struct instruction *instruction)
{
    return ranges_at(&markers, instruction->pc) ? WATCH_INSTRUCTION : 0;
}

static uint64_t check(const struct instruction *instruction)
{
    hits |= ranges_at(&markers, instruction->pc) & armed;
    return hits ? STOP_MARKER : 0;
}

MODULE(markers, .translate = translate, .check = check);
