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

#include "arch/cpu.h"
#include "checkpoint/checkpoint.h"
#include "events/events.h"
#include "qemu/patch.h"

/* Enough to be outside any Thumb IT block. */
#define REAL_INSTRUCTIONS 5
#define WORTH_SKIPPING 8
#define X86_PAGE 4096
#define SMALLEST_ARM_PAGE 1024
/* The bit that a PC's A20 gate can clear. */
#define A20 (1 << 20)

static FIELD uint64_t may_skip_zeros;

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
    uses_debug_registers |= is_x86 && !memcmp(instruction->bytes, "\x0f\x23", 2);
    /* The clock is found only for the warm engine. */
    if (!instruction_clock || is_riscv() || qemu_get_cpu(1) ||
        memcmp(instruction->bytes, zeros, instruction->length))
        return 0;
    /* For code outside RAM and ROM, QEMU leaves `host` as whatever was on its stack. */
    static void *registers;
    registers = registers ? registers : registers_of(processor);
    void *host;
    if (get_page_addr_code_hostp(registers, instruction->pc, &host) == NEVER)
        ((struct instruction *)instruction)->host = NULL;
    return WATCH_INSTRUCTION | (is_x86 ? WATCH_STORES : 0);
}

static void on_store(const struct access *access)
{
    const struct hwaddr *place = qemu_plugin_get_hwaddr(access->info, access->address);
    uint8_t before = sum.value;
    sum.is_known = sum.step + 1 == steps && sum.address == access->address;
    sum.is_device = !place || qemu_plugin_hwaddr_is_io(place);
    sum.address = access->address;
    sum.step = steps;
    if (!sum.is_device && !read_guest(processor, sum.address, &sum.value, 1))
        sum.is_known = false;
    sum.added = sum.value - before;
}

static bool x86_has_paging(void)
{
    return read_register(processor, pc_register(processor) + 11) >> 31 & 1;
}

/* Whether no memory and no device is at these physical addresses. They read as zeros. */
static bool is_hole(uint64_t address, uint64_t bytes)
{
    struct qemu_section section = memory_region_find(get_system_memory(), address, bytes);
    if (section.region)
        memory_region_unref(section.region);
    return !section.region;
}

static bool is_x86_hole(uint64_t address, uint64_t bytes)
{
    return !x86_has_paging() && is_hole(address, bytes) && is_hole(address & ~A20, bytes);
}

/* Whether it is a Cortex-M with no TrustZone and its MPU off, whose rights then change only every
 * 512 MiB. */
static bool has_plain_memory_map(void)
{
    static size_t control_at = NEVER;
    if (control_at == NEVER) {
        const char *type = object_get_typename(processor);
        bool fits = !strncmp(type, "cortex-m", 8) && type[9] == '-';
        control_at = fits ? field_offset("env.v7m.mpu_ctrl[M_REG_NS]") : 0;
    }
    return control_at && !(*(uint32_t *)((char *)processor + control_at) & 1);
}

/* Arm boards fill their reserved addresses with a device that reads as zeros and does nothing else.
 */
static uint64_t reserved_bytes_ahead(void)
{
    if (!has_plain_memory_map())
        return 0;
    struct qemu_section section =
        memory_region_find(object_property_get_link(processor, "memory", NULL), next->pc, 0x10000);
    if (!section.region)
        return 0;
    bool is_reserved =
        section.address == next->pc &&
        object_dynamic_cast(memory_region_owner(section.region), "unimplemented-device");
    memory_region_unref(section.region);
    return is_reserved ? section.bytes : 0;
}

/* How many bytes from the next instruction on are zeros, stay so, and have its rights. */
static uint64_t zeros_ahead(void)
{
    uint64_t page = is_x86 ? X86_PAGE : SMALLEST_ARM_PAGE, room = page - next->pc % page, count = 0;
    if (is_x86 &&
        (!sum.is_known || sum.step != steps || (sum.is_device && !is_x86_hole(sum.address, 1))))
        return 0;
    if (!next->host && !is_x86)
        return reserved_bytes_ahead();
    if (!next->host)
        return is_x86_hole(next->pc, room) ? room : 0;
    if (is_x86 && sum.added) {
        /* With paging, any page could be this one. */
        uint64_t distance = sum.address - next->pc;
        distance = x86_has_paging() ? distance % page : (sum.address & ~A20) - (next->pc & ~A20);
        room = distance < room ? distance : room;
    }
    while (count < room && !((const uint8_t *)next->host)[count])
        count++;
    return count;
}

static void skip(void)
{
    /* In 16-bit code the instruction pointer can wrap in the middle of a page. */
    uint64_t pointer = read_register(processor, pc_register(processor));
    uint64_t bytes = smaller(zeros_ahead(), 0x10000 - pointer % 0x10000);
    uint64_t count = smaller(bytes, bytes_before_marker(next->pc)) / next->length;
    count = smaller(count, smaller(steps_before_stop(), instructions_before_timer()));
    if (count < WORTH_SKIPPING) {
        streak = 0;
        return;
    }
    count -= is_x86;
    if (sum.added) {
        sum.value += count * sum.added;
        write_guest(processor, sum.address, &sum.value, 1);
    }
    next_pc += count * next->length;
    write_register(processor, pc_register(processor), pointer + count * next->length);
    skip_ahead(count, count);
    sum.step = next_step = steps;
    has_looked = is_x86;
    run_singly(1);
}

static bool is_watched_by_others(const struct instruction *instruction)
{
    uint32_t all = instruction->watchers | instruction->load_watchers | instruction->store_watchers;
    return all & (all - 1);
}

static void execute(struct instruction *instruction)
{
    if (!may_skip_zeros || uses_debug_registers)
        return;
    if (steps != next_step || instruction->pc != next_pc)
        streak = 0;
    run_singly(2);
    if (streak >= REAL_INSTRUCTIONS && !has_looked && !is_watched_by_others(instruction)) {
        has_looked = true;
        next = instruction;
        pause_guest(skip);
    }
    has_looked = false;
    streak++;
    next_step = steps + 1;
    next_pc = instruction->pc + instruction->length;
}

static void resumed(void)
{
    streak = sum.step = sum.added = 0;
}

MODULE(skip_zeros, .translate = translate, .execute = execute, .access = on_store,
       .resumed = resumed);
