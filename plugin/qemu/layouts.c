/* Checks each structure and number of layouts.h, by having QEMU fill one in or act on one. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "qemu/api.h"

static void ignore_notice(void *data, int clock)
{
    (void)data, (void)clock;
}

void init_idle_timer_group(struct timer_group *group)
{
    timerlistgroup_init(group, ignore_notice, NULL);
}

static bool is_zero(const void *start, size_t bytes)
{
    return !*(const char *)start && !memcmp(start, (const char *)start + 1, bytes - 1);
}

/* QEMU must leave the second half of a structure's spare room alone. */
#define HAS_ROOM(structure)                                                                        \
    is_zero((char *)(structure).room + sizeof(structure).room / 2, sizeof(structure).room / 2)

static bool is_named(const void *names, int value, const char *name)
{
    return !strcmp(qapi_enum_lookup(names, value), name);
}

static bool run_states_fit(void)
{
    return is_named(RunState_lookup, RUN_STATE_PAUSED, "paused") &&
           is_named(RunState_lookup, RUN_STATE_RUNNING, "running");
}

static bool shutdown_causes_fit(void)
{
    return is_named(ShutdownCause_lookup, CAUSE_HOST_RESET, "host-qmp-system-reset") &&
           is_named(ShutdownCause_lookup, CAUSE_HOST_LAST + 1, "guest-shutdown") &&
           is_named(ShutdownCause_lookup, CAUSE_GUEST_RESET, "guest-reset");
}

static int64_t host_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000ll + now.tv_nsec;
}

/* The guest has not run yet, so its clock reads 0. */
static bool clocks_fit(void)
{
    int64_t before = host_ns();
    int64_t now = qemu_clock_get_ns(CLOCK_HOST_MONOTONIC);
    return before <= now && now <= host_ns() && qemu_clock_get_ns(CLOCK_VIRTUAL) == 0;
}

static bool timers_fit(void)
{
    static struct timer_group group;
    static struct qemu_timer early, late;
    init_idle_timer_group(&group);
    timer_init_full(&early, &group, CLOCK_VIRTUAL, 1, 0, free, &group);
    timer_init_full(&late, &group, CLOCK_VIRTUAL, 1, 0, NULL, NULL);
    timer_mod_ns(&early, 1000);
    timer_mod_ns(&late, 2000);
    bool fits = early.expiry == 1000 && early.list == group.room[CLOCK_VIRTUAL] &&
                early.callback == free && early.data == &group && early.next == &late;
    timer_del(&early);
    timer_del(&late);
    return fits && early.expiry == -1 && HAS_ROOM(early) && HAS_ROOM(group);
}

/* The machine's object has a block of the heap to itself, which the allocator may round up. */
static bool types_fit(void)
{
    enum { MOST_ROUNDING = 4096 + 64 };
    void *machine = qdev_get_machine();
    const char *name = object_get_typename(machine);
    const struct qemu_type *type = *object_class_by_name(name);
    return type->name == name &&
           malloc_usable_size(machine) - type->instance_size < MOST_ROUNDING &&
           size_of_type("object") < size_of_type("device") &&
           size_of_type("device") < size_of_type("sys-bus-device") &&
           size_of_type("object") <= 8 * sizeof(void *);
}

static bool regions_fit(void)
{
    return size_of_type("memory-region") <= MEMORY_REGION_ROOM;
}

/* Looks up the lowest thing in the memory map, and then its second byte alone. */
static bool sections_fit(void)
{
    struct qemu_section first = memory_region_find(get_system_memory(), 0, UINT64_MAX);
    struct qemu_section byte = memory_region_find(get_system_memory(), first.address + 1, 1);
    if (!first.bytes && !first.region)
        return true; /* the board keeps its memory elsewhere, so nothing will be found here */
    bool fits = byte.bytes == 1 && byte.address == first.address + 1 &&
                byte.offset == first.offset + 1 && byte.region == first.region &&
                is_pointer((uintptr_t)byte.region) &&
                object_dynamic_cast(byte.region, "memory-region");
    if (fits) {
        memory_region_unref(first.region);
        memory_region_unref(byte.region);
    }
    return fits;
}

static uint64_t describe_read(void *data, uint64_t offset, unsigned size)
{
    (void)data;
    return offset << 8 | size;
}

/* An unaligned read of 8 bytes must arrive whole, and its result must not be swapped. */
static bool region_operations_fit(void)
{
    static const struct region_operations operations = ANY_ACCESS(describe_read, NULL);
    static max_align_t region[MEMORY_REGION_ROOM / sizeof(max_align_t)];
    uint64_t value = 0;
    memory_region_init_io(region, NULL, &operations, NULL, NULL, 16);
    return !memory_region_dispatch_read(region, 1, &value, 3, NON_SECURE_ACCESS) &&
           value == describe_read(NULL, 1, 8);
}

static bool buffers_fit(void)
{
    enum { CAPACITY = 100 };
    char *channel = qio_channel_buffer_new(CAPACITY);
    struct qemu_buffer *buffer = buffer_of(channel);
    uint8_t read[2] = {0};
    if (size_of_type("qio-channel-buffer") != size_of_type("qio-channel") + sizeof *buffer ||
        buffer->capacity != CAPACITY || buffer->used || buffer->position || !buffer->data)
        return false;
    buffer->data[0] = 42;
    buffer->used = 2;
    return qio_channel_read(channel, read, 1, NULL) == 1 && read[0] == 42 && buffer->position == 1;
}

struct layout {
    const char *name; /* QEMU's own */
    bool (*fits)(void);
};

/* Later checks rely on earlier ones. */
static const struct layout layouts[] = {
    {"RunState", run_states_fit},
    {"ShutdownCause", shutdown_causes_fit},
    {"QEMUClockType", clocks_fit},
    {"QEMUTimer", timers_fit},
    {"TypeImpl", types_fit},
    {"MemoryRegion", regions_fit},
    {"MemoryRegionSection", sections_fit},
    {"MemoryRegionOps", region_operations_fit},
};

void unknown_layout(const char *name)
{
    char what[100];
    snprintf(what, sizeof what, "rely on the layout of %s", name);
    unsupported(what);
}

void check_layouts(void)
{
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++)
        if (!layouts[i].fits())
            unknown_layout(layouts[i].name);
}

/* Asks for the log of one byte, which must give the 64 pages around it. */
static int dirty_bits_differ(void *block, void *data)
{
    (void)data;
    uint64_t offset, start = qemu_ram_get_offset(block);
    void *region = memory_region_from_host(qemu_ram_get_host_addr(block), &offset);
    memory_region_set_log(region, true, DIRTY_LOG_DISPLAY);
    struct qemu_dirty_bits *log =
        memory_region_snapshot_and_clear_dirty(region, 0, 1, DIRTY_LOG_DISPLAY);
    memory_region_set_log(region, false, DIRTY_LOG_DISPLAY);
    uint64_t page_bytes = (log->end - log->start) / 64;
    bool fits = log->start <= start && start < log->end && page_bytes >= 256 &&
                !(page_bytes & (page_bytes - 1));
    free(log);
    return fits ? -1 : 1; /* either stops at the first block */
}

const char *differing_warm_layout(void)
{
    if (!buffers_fit())
        return "QIOChannelBuffer";
    return qemu_ram_foreach_block(dirty_bits_differ, NULL) > 0 ? "DirtyBitmapSnapshot" : NULL;
}
