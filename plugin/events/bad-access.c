/* For `event: bad-access`: checks each load, store and fetch against what the runner allows. */
#include "core/module.h"
#include "events/events.h"
#include "events/exceptions.h"

static const struct allowed_range *range_at(uint64_t address)
{
    uint64_t low = 0, high = shared.allowed_count;
    while (low < high) {
        uint64_t middle = (low + high) / 2;
        if (shared.allowed[middle].last < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low < shared.allowed_count && shared.allowed[low].first <= address ? &shared.allowed[low]
                                                                              : NULL;
}

/* Adds the key to the hash set `learnt`, unless that is full. */
static void learn(uint64_t key)
{
    uint64_t slot = key * 0x9e3779b97f4a7c15ull >> 32;
    while (shared.learnt[slot %= 2 * MAX_LEARNT_GRANULES] && shared.learnt[slot] != key)
        slot++;
    if (!shared.learnt[slot] && shared.learnt_count++ < MAX_LEARNT_GRANULES)
        shared.learnt[slot] = key;
}

static bool may(uint64_t right, uint64_t address)
{
    const struct allowed_range *range = range_at(address);
    if (shared.reboots || (range && range->rights & right))
        return true;
    if (shared.learning_accesses)
        learn(address - address % ACCESS_GRANULE + right);
    return shared.learning_accesses;
}

static unsigned translate(const struct instruction *instruction)
{
    if (!(shared.mode & MODE_ACCESSES))
        return 0;
    const struct allowed_range *range = range_at(instruction->pc);
    bool is_code = range && range->rights & ACCESS_EXECUTE;
    return WATCH_LOADS | WATCH_STORES | (is_code ? 0 : WATCH_INSTRUCTION);
}

static void after_access(const struct access *access)
{
    uint64_t right = access->store ? ACCESS_WRITE : ACCESS_READ;
    if (may(right, access->address) && may(right, access->address + access->size - 1))
        return;
    if (note_events(shared.bad_access_markers, (struct event){.pc = access->instruction->pc,
                                                              .right = right,
                                                              .address = access->address}))
        request_stop(STOP_EVENT);
}

static void execute(struct instruction *instruction)
{
    uint64_t pc = instruction->pc;
    if (!may(ACCESS_EXECUTE, pc) &&
        note_events(shared.bad_access_markers,
                    (struct event){.pc = pc, .right = ACCESS_EXECUTE, .address = pc}))
        request_stop(STOP_EVENT);
}

MODULE(bad_access, .translate = translate, .access = after_access, .execute = execute);
