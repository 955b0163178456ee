/* What the generated stubs of a hardened service use. Each copy has its own version. */
#ifndef SG_COPIES_H
#define SG_COPIES_H

#include "lend.h"
#include "marshal.h"

_Noreturn void sg_copies_differ(void);

/*
 * Puts bytes where another component will read them. The first copy writes them. The second, which
 * runs later, compares them with its own.
 */
void sg_publish(void *to, const void *from, uint32_t bytes);

/* Turns a pointer to the first copy's data into one to this copy's. Other words stay the same. */
uint32_t sg_translate_pointer(uint32_t word);

/* For a descriptor that the service chose itself, which may be an address. Most are small. */
SG_INLINE uint32_t sg_own_descriptor(uint32_t word)
{
    extern char sg_data_start[];

    return sg_unlikely(word >= (uint32_t)sg_data_start) ? sg_translate_pointer(word) : word;
}

/* A copy writes its outputs to a page of its own. A thread that can block needs one to itself. */
#define SG_OUTPUT_PAGES(name) _Alignas(8) uint8_t name[SG_OUTPUT_PAGE_COUNT][SG_BUFFER_BYTES]

/* The place in this copy's page that stands for `shared`, a place in the caller's reply page. */
#define sg_own_output(pages, shared)                                                               \
    (&(pages)[SG_COUNT(pages) > 1 ? sg_thread() : 0][(uint32_t)(shared) % SG_PAGE_SIZE])

/* In place of memcpy() in the service's client stubs, which fill the argument pages with it. */
static inline void *sg_copy_or_publish(void *to, const void *from, uint32_t bytes)
{
    uint32_t address = (uint32_t)to;

    if (address < SG_BUFFERS_BASE || address >= SG_LENT_BASE)
        return memcpy(to, from, bytes);
    /* The first copy must not overwrite a reply that the second has yet to read. */
    if (address % SG_BUFFER_STRIDE >= offsetof(struct sg_buffers, reply))
        (void)sg_copies_agree(0);
    sg_publish(to, from, bytes);
    return to;
}

#endif
