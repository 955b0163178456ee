/* Searches QEMU's own data, by way of its ELF segments, for the pointers that patch.h describes. */
#define _GNU_SOURCE
#include "qemu/patch.h"

#include <link.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static struct dl_phdr_info program;

/* The program comes first, before its libraries. */
static int keep_first(struct dl_phdr_info *info, size_t size, void *data)
{
    (void)size, (void)data;
    program = *info;
    return 1;
}

#define EACH_SEGMENT(segment)                                                                      \
    for (const ElfW(Phdr) *segment = qemu_program()->dlpi_phdr;                                    \
         segment < program.dlpi_phdr + program.dlpi_phnum; segment++)

const struct dl_phdr_info *qemu_program(void)
{
    if (!program.dlpi_phdr)
        dl_iterate_phdr(keep_first, NULL);
    return &program;
}

/* Whether a segment of this type holds the address, and has `flags` among those in `mask`. */
static bool is_in(const void *address, unsigned type, unsigned mask, unsigned flags)
{
    EACH_SEGMENT(segment)
    {
        uintptr_t offset = (uintptr_t)address - program.dlpi_addr - segment->p_vaddr;
        if (segment->p_type == type && (segment->p_flags & mask) == flags &&
            offset < segment->p_filesz)
            return true;
    }
    return false;
}

bool is_qemu_code(const void *address)
{
    return is_in(address, PT_LOAD, PF_X, PF_X);
}

/* A region's operations are the first thing in QEMU's data that it points to: read, then write. */
device_writer *writer_of(void *device, const char *region_name)
{
    void ***word = object_resolve_path_component(device, region_name);
    for (unsigned i = 0; word && i < 32; i++)
        if (is_in(word[i], PT_LOAD, PF_W, PF_W) && is_qemu_code(word[i][1]))
            return word[i][1];
    unsupported("reach a device's registers");
}

/* The first word from `from` on, in QEMU's initialised data, that holds a value in the range. */
static void **find_word(void **from, uintptr_t first, uintptr_t length)
{
    EACH_SEGMENT(segment)
    {
        if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_W))
            continue;
        uintptr_t start = program.dlpi_addr + segment->p_vaddr;
        void **word = (void **)(start & -sizeof(void *));
        void **end = (void **)(start + segment->p_filesz);
        for (word = word < from ? from : word; word < end; word++)
            if ((uintptr_t)*word - first < length)
                return word;
    }
    return NULL;
}

bool replace_function(void *original, void *replacement)
{
    uintptr_t page_bytes = sysconf(_SC_PAGESIZE);
    bool found = false;
    for (void **word = NULL; original && (word = find_word(word, (uintptr_t)original, 1)); word++) {
        char *page = (char *)((uintptr_t)word & -page_bytes);
        if (mprotect(page, page_bytes, PROT_READ | PROT_WRITE))
            return false;
        *word = replacement;
        if (is_in(word, PT_GNU_RELRO, 0, 0) && is_in(page + page_bytes - 1, PT_GNU_RELRO, 0, 0))
            mprotect(page, page_bytes, PROT_READ);
        found = true;
    }
    return found;
}

/* A description is the name, in some versions an empty hint, and then the offset. */
size_t field_offset(const char *name)
{
    EACH_SEGMENT(segment)
    {
        if (segment->p_type != PT_LOAD || segment->p_flags & PF_W)
            continue;
        uintptr_t start = program.dlpi_addr + segment->p_vaddr;
        for (void **word = NULL; (word = find_word(word, start, segment->p_filesz)); word++) {
            if (!strcmp(*word, name))
                return (size_t)(word[1] ? word[1] : word[2]);
        }
    }
    return 0;
}
