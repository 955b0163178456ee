/*
 * Skips through empty memory.
 *
 * After a wild jump a guest often runs on through zeros, which QEMU would have to translate. On Arm
 * they are instructions that, after the first, change nothing. On x86 they add `al` to one byte.
 *
 * Once several have really run, the rest of the page is skipped, as far as it is zeros and no
 * marker, timer or stop falls in it. QEMU fetches an instruction from every page, so it still
 * decides whether the page may run. On x86 the last one really runs, and sets the flags.
 */
#include <string.h>

#include "checkpoint/checkpoint.h"
#include "events/events.h"

/* Enough to be outside any Thumb IT block. */
#define REAL_INSTRUCTIONS 5
#define WORTH_SKIPPING 8
/* In 16-bit x86 code the instruction pointer wraps at this size, perhaps in the middle of a page.
 */
#define SEGMENT_BYTES 0x10000

/* The zero instructions that have just run, one after the other. */
static uint64_t streak, next_step, next_pc;
static const struct instruction *next;
static bool has_looked;

/* On x86: the byte that they add to, as the last two left it. */
static struct {
    uint64_t address, step;
    uint8_t value, added;
    bool is_device, is_known;
} sum;

/* A breakpoint of the guest's own could lie among the skipped instructions. */
static bool uses_debug_registers;

static unsigned translate(const struct instruction *instruction)
{
    static const uint8_t zeros[sizeof instruction->bytes];
    uses_debug_registers |= instruction->traits & MAY_SET_BREAKPOINT;
    /* Only the warm engine skips, and only it has found the clock. */
    if (!instruction_clock || arch.zeros == ZEROS_FAULT || qemu_get_cpu(1) ||
        memcmp(instruction->bytes, zeros, instruction->length))
        return 0;
    /* For code outside RAM and ROM, QEMU leaves `host` as whatever was on its stack. */
    static void *registers;
    registers = registers ? registers : registers_of(processor);
    void *host;
    if (get_page_addr_code_hostp(registers, instruction->pc, &host) == NEVER)
        ((struct instruction *)instruction)->host = NULL;
    return WATCH_INSTRUCTION | (arch.zeros == ZEROS_ADD ? WATCH_STORES : 0);
}

static void on_store(const struct access *access)
{
    const struct hwaddr *place = qemu_plugin_get_hwaddr(access->info, access->address);
    uint8_t before = sum.value;
    sum.is_known = sum.step + 1 == shared.steps && sum.address == access->address;
    sum.is_device = !place || qemu_plugin_hwaddr_is_io(place);
    sum.address = access->address;
    sum.step = shared.steps;
    if (!sum.is_device && !read_guest(processor, sum.address, &sum.value, 1))
        sum.is_known = false;
    sum.added = sum.value - before;
}

/* Whether the latest two instructions added to a byte that is in RAM, or nowhere at all. */
static bool sum_is_predictable(void)
{
    return sum.is_known && sum.step == shared.steps &&
           (!sum.is_device || arch.empty_bytes(processor, sum.address, 1));
}

/* How many bytes from the next instruction on are zeros, stay so, and have its rights. */
static uint64_t zeros_ahead(void)
{
    uint64_t room = arch.smallest_page - next->pc % arch.smallest_page, count = 0;
    if (arch.zeros == ZEROS_ADD && !sum_is_predictable())
        return 0;
    if (!next->host)
        return arch.empty_bytes(processor, next->pc, room);
    if (sum.added)
        room = smaller(room, arch.distance_to_alias(processor, next->pc, sum.address));
    while (count < room && !((const uint8_t *)next->host)[count])
        count++;
    return count;
}

static void skip(void)
{
    uint64_t pointer = read_register(processor, arch.pc);
    uint64_t bytes = smaller(zeros_ahead(), SEGMENT_BYTES - pointer % SEGMENT_BYTES);
    uint64_t count = smaller(bytes, bytes_before_marker(next->pc)) / next->length;
    count = smaller(count, smaller(steps_before_stop(), instructions_before_timer()));
    if (count < WORTH_SKIPPING) {
        streak = 0;
        return;
    }
    count -= arch.zeros == ZEROS_ADD;
    if (sum.added) {
        sum.value += count * sum.added;
        write_guest(processor, sum.address, &sum.value, 1);
    }
    next_pc += count * next->length;
    write_register(processor, arch.pc, pointer + count * next->length);
    skip_ahead(count, count);
    sum.step = next_step = shared.steps;
    has_looked = arch.zeros == ZEROS_ADD;
    run_singly(1);
}

static bool is_watched_by_others(const struct instruction *instruction)
{
    uint32_t all = instruction->watchers | instruction->load_watchers | instruction->store_watchers;
    return all & (all - 1);
}

static void execute(struct instruction *instruction)
{
    if (!shared.may_skip_zeros || uses_debug_registers)
        return;
    if (shared.steps != next_step || instruction->pc != next_pc)
        streak = 0;
    run_singly(2);
    if (streak >= REAL_INSTRUCTIONS && !has_looked && !is_watched_by_others(instruction)) {
        has_looked = true;
        next = instruction;
        pause_guest(skip);
    }
    has_looked = false;
    streak++;
    next_step = shared.steps + 1;
    next_pc = instruction->pc + instruction->length;
}

static void resumed(void)
{
    streak = sum.step = sum.added = 0;
}

MODULE(skip_zeros, .translate = translate, .execute = execute, .access = on_store,
       .resumed = resumed);
