/* Zeroes pages through a window at a fixed address, so that the stores need no register at all. */
#include "hardened.h"

#define WINDOW 0xffe00000u
#define TABLE_ENTRIES 512
#define KERNEL_WRITABLE 0x063 /* present, writable, accessed and dirty */

static uint64_t window_table[TABLE_ENTRIES] __attribute__((aligned(SG_PAGE_SIZE)));

void zeroing_init(uint64_t *top_directory)
{
    top_directory[WINDOW / SG_PAGE_SIZE / TABLE_ENTRIES % TABLE_ENTRIES] =
        (uint32_t)window_table | KERNEL_WRITABLE;
}

__attribute__((noinline)) static void zero_page(uint32_t physical)
{
    window_table[0] = physical | KERNEL_WRITABLE;
    __asm__ volatile("invlpg %c0" : : "i"(WINDOW) : "memory");
#pragma GCC unroll 1024
    for (uint32_t offset = 0; offset < SG_PAGE_SIZE; offset += sizeof(uint32_t))
        __asm__ volatile("movl $0, %0" : "=m"(*(uint32_t *)(WINDOW + offset)));
}

void zero_pages(void *start, uint32_t bytes)
{
    /* At boot there is no paging yet. */
    if (!loaded) {
        memset(start, 0, bytes);
        return;
    }
    for (uint32_t offset = 0; offset < bytes; offset += SG_PAGE_SIZE)
        zero_page((uint32_t)start + offset);
}
