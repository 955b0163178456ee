/*
 * Saves, compares and restores RAM at a cost that follows the pages written.
 *
 * QEMU's own log tells which those are, so it includes DMA, exception frames and the debugger's
 * writes. It omits flash, and some page tables: see arch/page-tables.c. A checkpoint is a list of
 * page versions, shared with other checkpoints.
 */
#define _GNU_SOURCE
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "checkpoint/checkpoint.h"

struct region {
    void *region;
    uint8_t *host, *original;
    uint64_t start, bytes;
    uint32_t *page_numbers; /* from 1, into `pages`; 0 for a page that was never written */
    uint8_t *unprotected;   /* flash only: a flag for each host page */
    bool programmed;
    bool holds_tags; /* AArch64's, whose writes QEMU does not log */
};

struct version {
    uint64_t users;
    uint8_t bytes[];
};

struct page {
    struct region *region;
    uint64_t offset;
    struct version *holds; /* unless `written`; NULL is the original */
    bool written;
};

struct saved_ram {
    size_t count;
    struct version *version[];
};

static struct region *regions;
static struct page *pages;
static size_t region_count, page_count, page_room, page_size, host_page_size;

/* The latest answers of `ram_at`. */
#define FRAME_BYTES 4096
static struct {
    uint64_t frame;
    uint8_t *host;
} frames[64];

static size_t length_of(const struct region *region, uint64_t offset)
{
    return region->bytes - offset < page_size ? region->bytes - offset : page_size;
}

static void note_written(struct region *region, uint64_t offset)
{
    if (offset >= region->bytes)
        return;
    uint32_t *number = &region->page_numbers[offset / page_size];
    if (!*number) {
        if (page_count == page_room)
            pages = reallocate(pages, (page_room = 2 * page_room + 64) * sizeof *pages);
        pages[page_count++] =
            (struct page){.region = region, .offset = offset - offset % page_size};
        *number = page_count;
    }
    pages[*number - 1].written = true;
}

static struct qemu_dirty_bits *take_log(const struct region *region, uint64_t bytes)
{
    return memory_region_snapshot_and_clear_dirty(region->region, 0, bytes, DIRTY_LOG_DISPLAY);
}

void note_unlogged_write(const uint8_t *host)
{
    for (struct region *region = regions; region < regions + region_count; region++)
        note_written(region, host - region->host);
}

uint8_t *ram_at(uint64_t physical)
{
    uint64_t frame = physical / FRAME_BYTES;
    typeof(*frames) *known = &frames[frame % (sizeof frames / sizeof *frames)];
    if (!known->host || known->frame != frame) {
        struct qemu_section section =
            memory_region_find(get_system_memory(), frame * FRAME_BYTES, 1);
        known->frame = frame;
        known->host = NULL;
        for (size_t i = 0; i < region_count; i++)
            if (regions[i].region == section.region)
                known->host = regions[i].host + section.offset;
        if (section.region)
            memory_region_unref(section.region);
    }
    return known->host ? known->host + physical % FRAME_BYTES : NULL;
}

/* Marks as written each page that differs from its original, and each that is listed already. */
static void compare_with_original(struct region *region)
{
    for (uint64_t at = 0; at < region->bytes; at += page_size)
        if (region->page_numbers[at / page_size] ||
            memcmp(region->host + at, region->original + at, length_of(region, at)))
            note_written(region, at);
}

static void find_written_pages(void)
{
    memset(frames, 0, sizeof frames);
    for (struct region *region = regions; region < regions + region_count; region++) {
        struct qemu_dirty_bits *log = take_log(region, region->bytes);
        for (size_t word = 0, words = (log->end - log->start) / page_size / 64; word < words;
             word++)
            for (uint64_t bits = log->bits[word]; bits; bits &= bits - 1)
                note_written(region, log->start - region->start +
                                         (64 * word + __builtin_ctzll(bits)) * page_size);
        free(log);
        if (has_unlogged_writes() || region->holds_tags)
            compare_with_original(region);
        for (uint64_t at = 0; region->programmed && at < region->bytes; at += page_size)
            if (region->unprotected[at / host_page_size])
                note_written(region, at);
    }
}

/* QEMU programs CFI flash without logging it, so the host's page protection notices instead. */
static void on_flash_write(int number, siginfo_t *info, void *context)
{
    (void)context;
    for (struct region *region = regions; region < regions + region_count; region++) {
        uint64_t offset = (uint8_t *)info->si_addr - region->host, page = offset / host_page_size;
        if (!region->unprotected || offset >= region->bytes || region->unprotected[page])
            continue;
        region->unprotected[page] = region->programmed = true;
        mprotect(region->host + page * host_page_size, host_page_size, PROT_READ | PROT_WRITE);
        return;
    }
    signal(number, SIG_DFL);
    raise(number);
}

static void protect_if_flash(struct region *region)
{
    void *owner = memory_region_owner(region->region);
    if (!owner || !strstr(object_get_typename(owner), "pflash"))
        return;
    region->unprotected = calloc(region->bytes / host_page_size + 1, 1);
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_flash_write, .sa_flags = SA_SIGINFO},
              NULL);
    mprotect(region->host, region->bytes, PROT_READ);
}

static int add_region(void *block, void *data)
{
    (void)data;
    uint64_t offset;
    struct region region = {.host = qemu_ram_get_host_addr(block),
                            .start = qemu_ram_get_offset(block),
                            .bytes = qemu_ram_get_used_length(block)};
    region.region = memory_region_from_host(region.host, &offset);
    const char *name = qemu_ram_get_idstr(block);
    region.holds_tags = strstr(name, ".tag") || strstr(name, "-tag");
    regions = reallocate(regions, (region_count + 1) * sizeof *regions);
    regions[region_count++] = region;
    return 0;
}

/* Pages of zeros are not copied, and so take no memory. */
static void copy_original(struct region *region)
{
    region->original = mmap(NULL, region->bytes, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    region->page_numbers = calloc(region->bytes / page_size + 1, sizeof *region->page_numbers);
    if (region->original == MAP_FAILED || !region->page_numbers)
        abort();
    for (uint64_t at = 0; at < region->bytes; at += page_size) {
        const uint8_t *page = region->host + at;
        size_t length = length_of(region, at);
        if (*page || memcmp(page, page + 1, length - 1))
            memcpy(region->original + at, page, length);
    }
    /* Turn off huge pages, so that a stray write costs the host one small page. */
    madvise(region->host, region->bytes, MADV_NOHUGEPAGE);
}

void track_ram(void)
{
    host_page_size = sysconf(_SC_PAGESIZE);
    qemu_ram_foreach_block(add_region, NULL);
    memory_region_transaction_begin();
    for (size_t i = 0; i < region_count; i++)
        memory_region_set_log(regions[i].region, true, DIRTY_LOG_DISPLAY);
    memory_region_transaction_commit();
    for (struct region *region = regions; region < regions + region_count; region++) {
        /* The log comes in words of 64 pages. */
        struct qemu_dirty_bits *log = take_log(region, 1);
        page_size = (log->end - log->start) / 64;
        free(log);
        free(take_log(region, region->bytes));
        copy_original(region);
        protect_if_flash(region);
    }
}

static struct version *share(struct version *version)
{
    if (version)
        version->users++;
    return version;
}

static void release(struct version *version)
{
    if (version && !--version->users)
        free(version);
}

static void now_holds(struct page *page, struct version *version)
{
    share(version);
    release(page->holds);
    page->holds = version;
    page->written = false;
}

static const uint8_t *bytes_of(const struct page *page, const struct version *version)
{
    return version ? version->bytes : page->region->original + page->offset;
}

static bool holds(const struct page *page, const struct version *version)
{
    return (!page->written && page->holds == version) ||
           !memcmp(page->region->host + page->offset, bytes_of(page, version),
                   length_of(page->region, page->offset));
}

static struct version *version_in(const struct saved_ram *saved, size_t index)
{
    return index < saved->count ? saved->version[index] : NULL;
}

struct saved_ram *save_ram(void)
{
    find_written_pages();
    struct saved_ram *saved = reallocate(NULL, sizeof *saved + page_count * sizeof *saved->version);
    saved->count = page_count;
    for (size_t i = 0; i < page_count; i++) {
        struct page *page = &pages[i];
        struct version *version = page->holds;
        if (!holds(page, version)) {
            version = reallocate(NULL, sizeof *version + page_size);
            version->users = 0;
            memcpy(version->bytes, page->region->host + page->offset,
                   length_of(page->region, page->offset));
        }
        now_holds(page, version);
        saved->version[i] = share(version);
    }
    return saved;
}

bool same_ram(const struct saved_ram *saved)
{
    find_written_pages();
    for (size_t i = 0; i < page_count; i++)
        if (!holds(&pages[i], version_in(saved, i)))
            return false;
    return true;
}

/* Only the words that differ lose their translations, as data often shares a page with code. */
static void write_back(const struct page *page, const uint8_t *wanted)
{
    enum { WORD = 4, GAP = 32 };
    uint8_t *host = page->region->host + page->offset;
    size_t length = length_of(page->region, page->offset);
    for (size_t at = 0; at < length; at += WORD) {
        if (!memcmp(host + at, wanted + at, WORD))
            continue;
        size_t first = at, end = at + WORD;
        for (at = end; at < length && at < end + GAP; at += WORD)
            if (memcmp(host + at, wanted + at, WORD))
                end = at + WORD;
        at -= WORD;
        memcpy(host + first, wanted + first, end - first);
        discard_translations_of(page->region->start + page->offset + first, end - first);
    }
}

void restore_ram(const struct saved_ram *saved, size_t pages_in_use)
{
    find_written_pages();
    for (size_t i = 0; i < page_count; i++) {
        struct version *version = version_in(saved, i);
        if (!holds(&pages[i], version))
            write_back(&pages[i], bytes_of(&pages[i], version));
        now_holds(&pages[i], version);
    }
    /* Forget the pages that only a faulty run wrote. They hold their originals again. */
    for (; page_count > pages_in_use; page_count--) {
        const struct page *page = &pages[page_count - 1];
        page->region->page_numbers[page->offset / page_size] = 0;
    }
}

size_t pages_known(const struct saved_ram *saved)
{
    return saved->count;
}

void free_ram(struct saved_ram *saved)
{
    for (size_t i = 0; i < saved->count; i++)
        release(saved->version[i]);
    free(saved);
}
