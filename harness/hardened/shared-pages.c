/*
 * Pages that exist once but that both copies write: lent pages, the memory manager's, and ledgers.
 * Each copy must find them as they were at the last sync point. So they are saved before the first
 * copy runs, and exchanged with the saved ones before the second does. At the next sync point the
 * saved pages hold what the first copy left, and must equal the real ones.
 */
#include "copies.h"
#include "inbox.h"
#include "words.h"

void sg_save_shared_pages(void);
void sg_swap_shared_pages(void);
void sg_compare_shared_pages(void);

static const struct sg_shared_pages *const list = (const void *)SG_SHARED_PAGES_ADDRESS;

static uint32_t *real_page(uint32_t index)
{
    return (uint32_t *)list->addresses[index];
}

static uint32_t *saved_page(uint32_t index)
{
    return (uint32_t *)(SG_SAVED_PAGES_BASE + index * SG_PAGE_SIZE);
}

void sg_save_shared_pages(void)
{
    for (uint32_t index = 0; index < list->count; index++)
        sg_copy_words(saved_page(index), real_page(index), SG_PAGE_SIZE);
}

void sg_swap_shared_pages(void)
{
    for (uint32_t index = 0; index < list->count; index++) {
        uint32_t *real = real_page(index), *saved = saved_page(index);

#pragma GCC unroll 16
        for (uint32_t word = 0; word < SG_PAGE_SIZE / sizeof *real; word++) {
            uint32_t written = real[word];

            if (sg_unlikely(written != saved[word])) {
                real[word] = saved[word];
                saved[word] = written;
            }
        }
    }
}

void sg_compare_shared_pages(void)
{
    for (uint32_t index = 0; index < list->count; index++) {
        if (!sg_same_output(saved_page(index), real_page(index), SG_PAGE_SIZE))
            sg_copies_differ();
    }
}
