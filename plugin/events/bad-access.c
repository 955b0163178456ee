/* For `event: bad-access`: checks each load, store and fetch against what the runner allows. */
#include "core/module.h"
#include "events/events.h"
#include "events/exceptions.h"

/* By rising address, and with no overlap. */
static TABLE struct allowed {
    uint64_t first, last, rights;
} allowed[MAX_ALLOWED_RANGES];
static FIELD uint64_t allowed_count;
/* Counted by the runner. Nothing is checked after one, as a boot runs code outside the image. */
static STATE uint64_t reboots;

/*
 * While the runner is learning what the golden run does, an access that is not allowed is only put
 * in this hash set, as the address of its granule plus the right that it needs.
 */
static FIELD uint64_t learning_accesses, learnt_count;
static TABLE uint64_t learnt[2 * MAX_LEARNT_GRANULES];

static const struct allowed *range_at(uint64_t address)
{
    uint64_t low = 0, high = allowed_count;
    while (low < high) {
        uint64_t middle = (low + high) / 2;
        if (allowed[middle].last < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low < allowed_count && allowed[low].first <= address ? &allowed[low] : NULL;
}

static void learn(uint64_t key)
{
    uint64_t slot = key * 0x9e3779b97f4a7c15ull >> 32;
    while (learnt[slot %= 2 * MAX_LEARNT_GRANULES] && learnt[slot] != key)
        slot++;
    if (!learnt[slot] && learnt_count++ < MAX_LEARNT_GRANULES)
        learnt[slot] = key;
}

static bool may(uint64_t right, uint64_t address)
{
    const struct allowed *range = range_at(address);
    if (reboots || (range && range->rights & right))
        return true;
    if (learning_accesses)
        learn(address - address % ACCESS_GRANULE + right);
    return learning_accesses;
}

static unsigned translate(const struct instruction *instruction)
{
    if (!(mode & MODE_ACCESSES))
        return 0;
    const struct allowed *range = range_at(instruction->pc);
    bool is_code = range && range->rights & ACCESS_EXECUTE;
    return WATCH_LOADS | WATCH_STORES | (is_code ? 0 : WATCH_INSTRUCTION);
}

static void after_access(const struct access *access)
{
    uint64_t right = access->store ? ACCESS_WRITE : ACCESS_READ;
    if (may(right, access->address) && may(right, access->address + access->size - 1))
        return;
    if (note_events(bad_access_markers,
                    (struct evidence){access->instruction->pc, 0, right, access->address}))
        request_stop(STOP_BOARD);
}

static void execute(struct instruction *instruction)
{
    uint64_t pc = instruction->pc;
    if (!may(ACCESS_EXECUTE, pc) &&
        note_events(bad_access_markers, (struct evidence){pc, 0, ACCESS_EXECUTE, pc}))
        request_stop(STOP_BOARD);
}

MODULE(bad_access, .translate = translate, .access = after_access, .execute = execute);
