/*
 * MODE_GUARD lists the memory written, and sets `tainted` once anything but that and the general
 * registers may have changed or been read. MODE_STRICT then stops. For i386 with paging off.
 */
#include "module.h"
#include "x86.h"

#define MAX_DIRTY 256
#define LINE_BYTES 64

static TABLE struct ranges devices;
static FIELD uint64_t tainted, dirty_count, dirty[MAX_DIRTY];

static const struct instruction *previous;

static enum x86_kind kind_of(const struct instruction *instruction)
{
    return instruction->host ? x86_kind_of(instruction->bytes, instruction->length) : X86_OTHER;
}

static unsigned translate(const struct instruction *instruction)
{
    (void)instruction;
    return mode & MODE_GUARD ? WATCH_INSTRUCTION | WATCH_LOADS | WATCH_STORES : 0;
}

static void stop_if_tainted(void)
{
    request_stop(tainted && mode & MODE_STRICT ? STOP_TAINTED : 0);
}

/* An instruction that neither jumps nor repeats, and is not followed by the next, has faulted. */
static uint64_t check(const struct instruction *next)
{
    tainted |= previous && kind_of(previous) == X86_PLAIN && next->pc != previous->pc &&
               next->pc != previous->pc + previous->length;
    return tainted && mode & MODE_STRICT ? STOP_TAINTED : 0;
}

static void execute(struct instruction *next)
{
    previous = next;
    tainted |= kind_of(next) != X86_PLAIN && kind_of(next) != X86_BRANCH;
    if (tainted && mode & MODE_STRICT)
        pause_guest(stop_if_tainted);
}

static void mark_dirty(uint64_t line)
{
    for (uint64_t i = dirty_count; i-- > 0;)
        if (dirty[i] == line)
            return;
    if (dirty_count == MAX_DIRTY)
        tainted = 1;
    else
        dirty[dirty_count++] = line;
}

static void on_access(const struct access *access)
{
    uint32_t first = access->address, last = first + access->size - 1;
    if (tainted || ranges_at(&devices, first) || ranges_at(&devices, last)) {
        tainted = 1;
    } else if (access->store) {
        mark_dirty(first / LINE_BYTES);
        mark_dirty(last / LINE_BYTES);
    }
}

static void forget_previous(void)
{
    previous = NULL;
}

MODULE(guard, .translate = translate, .check = check, .execute = execute, .access = on_access,
       .resumed = forget_previous, .flushed = forget_previous);
