/*
 * Records when each byte of some RAM is read and written during a golden run, for pruning.
 * src/qemu/plugin/memory-watch.ts is the runner's side.
 *
 * The plugin interface reports only the loads and stores of instructions. So this lays an I/O
 * region over the RAM instead, which passes every access on. It then also sees exception frames,
 * page-table walks, instruction fetches, DMA and semihosting, through whichever alias or mapping
 * they come.
 */
#include <limits.h>
#include <stdlib.h>

#include "standalone/standalone.h"

#define SMALLEST_GUEST_PAGE 1024
#define NOT_WATCHED UINT64_MAX

enum access_kind { READ, WRITE };

static struct memory_watch *watch;

/* A stretch of whole pages of one block of RAM. */
struct window {
    void *ram;
    uint8_t *host;
    uint64_t offset, bytes, first_byte;
};

static uint64_t own_steps, no_debug_write;
static const volatile uint64_t *steps = &own_steps, *debug_write = &no_debug_write;
static bool watching;

static uint64_t moments_passed;
static uint32_t *logged_until; /* for each byte, one more than the latest moment in the log */

/* The bytes read during the present step, which may yet turn out to be an instruction's load. */
static uint32_t recent[64];
static unsigned recent_count;
static uint64_t recent_step;

static void log_access(uint32_t byte, uint64_t moments, enum access_kind kind)
{
    if (logged_until[byte] >= moments || moments > watch->complete_until)
        return;
    if (watch->log_count == MAX_WATCH_LOG) {
        watch->complete_until = moments - 1;
        return;
    }
    logged_until[byte] = moments;
    watch->log[watch->log_count].byte = byte;
    watch->log[watch->log_count++].moment_and_kind = 2 * (moments - 1) + kind;
}

/* An access sees the faults of every moment whose instruction has begun. */
static void note_access(uint32_t byte, enum access_kind kind)
{
    while (moments_passed < watch->moment_count && watch->moments[moments_passed] < *steps)
        moments_passed++;
    log_access(byte, moments_passed, kind);
}

/* For a read that is made again after a fault just before the next instruction, as its fetch is. */
static void note_repeated_read(uint32_t byte)
{
    if (moments_passed < watch->moment_count && watch->moments[moments_passed] == *steps)
        log_access(byte, moments_passed + 1, READ);
}

static void note_read(uint32_t byte)
{
    note_access(byte, READ);
    if (!runstate_is_running()) {
        note_repeated_read(byte);
        return;
    }
    watch->other_reads[byte]++;
    if (recent_step != *steps || !qemu_in_vcpu_thread())
        recent_count = 0;
    recent_step = *steps;
    if (recent_count == sizeof recent / sizeof *recent)
        memmove(recent, recent + 1, --recent_count * sizeof *recent);
    recent[recent_count++] = byte;
}

static void write_bytes(void *data, uint64_t offset, uint64_t value, unsigned size)
{
    const struct window *window = data;
    memcpy(window->host + offset, &value, size);
    for (uint32_t byte = window->first_byte + offset; size--; byte++) {
        note_access(byte, WRITE);
        /* Another thread's write comes at a time that the host decides. */
        watch->other_reads[byte] += !qemu_in_vcpu_thread();
    }
}

static uint64_t read_bytes(void *data, uint64_t offset, unsigned size)
{
    const struct window *window = data;
    /* See core/guest-memory.c. A page-table walk on the way reads more than one byte. */
    if (*debug_write && size == 1) {
        write_bytes(data, offset, *debug_write, size);
        return 0;
    }
    uint64_t value = 0;
    memcpy(&value, window->host + offset, size);
    for (unsigned i = 0; i < size; i++)
        note_read(window->first_byte + offset + i);
    return value;
}

static const struct region_operations operations = ANY_ACCESS(read_bytes, write_bytes);

/*
 * Takes the load's own reads out of `other_reads`. They are the latest ones, unless the load
 * crossed into another page, for which QEMU may have walked the page table in between.
 */
static void after_access(unsigned cpu, uint32_t info, uint64_t address, void *data)
{
    (void)cpu, (void)data;
    if (recent_count == 0 || recent_step != *steps || qemu_plugin_mem_is_store(info))
        return;
    unsigned size = 1u << qemu_plugin_mem_size_shift(info);
    const struct hwaddr *place = qemu_plugin_get_hwaddr(info, address);
    if (address % SMALLEST_GUEST_PAGE + size <= SMALLEST_GUEST_PAGE && place &&
        !strcmp(qemu_plugin_hwaddr_device_name(place), WATCH_REGION_NAME)) {
        /* Before 8.1, QEMU makes an unaligned load from two aligned ones. */
        size *= QEMU_VERSION < 801 && address % size ? 2 : 1;
        while (size-- && recent_count)
            watch->other_reads[recent[--recent_count]]--;
    }
    recent_count = 0;
}

static void count_instruction(unsigned cpu, void *pc)
{
    (void)cpu;
    if (!watching || (own_steps == 0 && (uintptr_t)pc != watch->start_pc))
        return;
    if (own_steps++ == watch->moments[watch->moment_count - 1])
        watch->last_moment_pc = (uintptr_t)pc;
}

static void on_translation(struct tb *tb)
{
    for (size_t i = 0; i < qemu_plugin_tb_n_insns(tb); i++) {
        struct insn *insn = qemu_plugin_tb_get_insn(tb, i);
        void *pc = (void *)(uintptr_t)qemu_plugin_insn_vaddr(insn);
        if (watch->start_pc)
            qemu_plugin_register_vcpu_insn_exec_cb(insn, count_instruction, CALLBACK_NO_REGISTERS,
                                                   pc);
        qemu_plugin_register_vcpu_mem_cb(insn, after_access, CALLBACK_NO_REGISTERS, MEMORY_ACCESSES,
                                         NULL);
    }
    /* QEMU keeps no translation of watched memory, so it fetches there before each execution. */
    for (unsigned i = 0; recent_step == *steps && i < recent_count; i++)
        note_repeated_read(recent[i]);
    recent_count = 0;
}

static int by_host_address(const void *left, const void *right)
{
    const struct window *a = left, *b = right;
    return (a->host > b->host) - (a->host < b->host);
}

/* The pages around a span, which is at `host`. They have no bytes unless it is all in one block of
 * RAM. */
static struct window window_around(uint8_t *host, uint64_t bytes)
{
    uint64_t offset;
    void *ram = host ? memory_region_from_host(host, &offset) : NULL;
    if (!ram || offset + bytes > memory_region_size(ram))
        return (struct window){0};
    uint64_t first = offset - offset % PAGE_BYTES;
    uint64_t end = (offset + bytes + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
    end = end < memory_region_size(ram) ? end : memory_region_size(ram);
    return (struct window){
        .ram = ram, .host = host - (offset - first), .offset = first, .bytes = end - first};
}

/* Joins the windows that touch, and gives how many are left. */
static size_t merge(struct window *windows, size_t count)
{
    size_t kept = 0;
    qsort(windows, count, sizeof *windows, by_host_address);
    for (const struct window *next = windows; next < windows + count; next++) {
        struct window *last = kept ? &windows[kept - 1] : NULL;
        if (last && last->ram == next->ram && next->offset <= last->offset + last->bytes) {
            if (next->offset + next->bytes > last->offset + last->bytes)
                last->bytes = next->offset + next->bytes - last->offset;
        } else if (next->bytes) {
            windows[kept++] = *next;
        }
    }
    return kept;
}

static void cover(struct window *window, uint8_t *const *hosts)
{
    if (watch->byte_count + window->bytes > MAX_WATCHED_BYTES)
        return;
    window->first_byte = watch->byte_count;
    watch->byte_count += window->bytes;
    for (size_t i = 0; i < watch->span_count; i++) {
        uint64_t offset = (uintptr_t)hosts[i] - (uintptr_t)window->host;
        if (offset < window->bytes && offset + watch->spans[i].bytes <= window->bytes)
            watch->spans[i].first_byte = window->first_byte + offset;
    }
    /* Inside the RAM's own region, it shows through every alias of that. */
    void *region = calloc(1, MEMORY_REGION_ROOM);
    memory_region_init_io(region, NULL, &operations, window, WATCH_REGION_NAME, window->bytes);
    memory_region_add_subregion_overlap(window->ram, window->offset, region, 1);
}

/* Marks the log as incomplete, because a reset loads the images again unseen by I/O regions. */
static void on_reset(void *data)
{
    (void)data;
    watch->complete_until = 0;
}

static void follow_main_plugin(void)
{
    const struct shared *fields =
        mmap(NULL, SAVED_END, PROT_READ, MAP_SHARED, open(watch->control_path, O_RDONLY), 0);
    if (fields == MAP_FAILED)
        abort();
    steps = &fields->steps;
    debug_write = &fields->debug_write;
}

static void on_run_state(void *data, bool running, int state)
{
    (void)data, (void)state;
    if (!running || !watch->start || watching)
        return;
    struct window *windows = calloc(watch->span_count, sizeof *windows);
    uint8_t **hosts = calloc(watch->span_count, sizeof *hosts);
    logged_until = calloc(MAX_WATCHED_BYTES, sizeof *logged_until);
    if (!windows || !hosts || !logged_until)
        abort();
    for (size_t i = 0; i < watch->span_count; i++) {
        hosts[i] = find_ram(watch->spans[i].address, watch->spans[i].bytes);
        windows[i] = window_around(hosts[i], watch->spans[i].bytes);
        watch->spans[i].first_byte = NOT_WATCHED;
    }
    if (!watch->start_pc)
        follow_main_plugin();
    watch->complete_until = watch->moment_count;
    for (size_t i = 0, count = merge(windows, watch->span_count); i < count; i++)
        cover(&windows[i], hosts);
    free(hosts);
    qemu_register_reset(on_reset, NULL);
    watching = true;
}

EXPORTED int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    watch = start_standalone(argc, argv, sizeof *watch);
    if (!watch)
        return -1;
    call_on_translation(id, on_translation);
    qemu_add_vm_change_state_handler_prio(on_run_state, NULL, INT_MAX);
    return 0;
}
