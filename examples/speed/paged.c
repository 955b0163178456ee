/*
 * A RISC-V guest with Sv39 paging on 512 MiB of RAM. Supervisor code sorts arrays in a heap whose
 * pages are mapped on demand, far apart, while the machine's timer interrupts it.
 */
#include "guest.h"

#define READ_CSR(name)                                                                             \
    ({                                                                                             \
        uint64_t value;                                                                            \
        __asm__ volatile("csrr %0, " #name : "=r"(value));                                         \
        value;                                                                                     \
    })
#define WRITE_CSR(name, value) __asm__ volatile("csrw " #name ", %0" ::"r"(value) : "memory")
#define TIMER_NOW (*(volatile uint64_t *)0x200bff8)
#define TIMER_ALARM (*(volatile uint64_t *)0x2004000)
#define RAM 0x80000000ul
#define HEAP 0x40000000ul
#define TIMER_INTERRUPT (1ul << 63 | 7)

enum { PAGE = 4096, HEAP_PAGES = 24, FRAME_SPACING = 20 << 20, ITEMS = 32 };
enum { VALID = 1, DATA = 0xc7, CODE_AND_DATA = 0xcf };
enum { LOAD_PAGE_FAULT = 13, STORE_PAGE_FAULT = 15 };
/* The timer counts every 100 ns, so it interrupts every 4,000 instructions. */
enum { TIMER_PERIOD = 40 };

static _Alignas(PAGE) uint64_t root[512], heap_middle[512], heap_pages[512];
static uint64_t frames_used;
static volatile uint64_t ticks;
uint64_t stack[512];

static uint64_t entry_for(uint64_t address, uint64_t flags)
{
    return address / PAGE << 10 | flags;
}

__attribute__((interrupt("machine"), aligned(4))) static void on_trap(void)
{
    uint64_t cause = READ_CSR(mcause), page = (READ_CSR(mtval) - HEAP) / PAGE;
    if (cause == TIMER_INTERRUPT) {
        ticks++;
        TIMER_ALARM = TIMER_NOW + TIMER_PERIOD;
    } else if ((cause == LOAD_PAGE_FAULT || cause == STORE_PAGE_FAULT) && page < HEAP_PAGES &&
               !heap_pages[page]) {
        heap_pages[page] = entry_for(RAM + ++frames_used * FRAME_SPACING, DATA);
        __asm__ volatile("sfence.vma" ::: "memory");
    } else {
        crashed();
    }
}

static void work(void)
{
    uint32_t sums[HEAP_PAGES];
    MARK(work_begin);
    for (uint64_t page = 0; page < HEAP_PAGES; page++)
        sums[page] = fill((uint32_t *)(HEAP + page * PAGE), ITEMS, page);
    for (uint64_t page = 0; page < HEAP_PAGES; page++)
        quicksort((uint32_t *)(HEAP + page * PAGE), ITEMS);
    MARK(work_end);
    for (uint64_t page = 0; page < HEAP_PAGES; page++)
        if (!is_sorted((uint32_t *)(HEAP + page * PAGE), ITEMS, sums[page]))
            wrong();
    if (ticks > 0)
        pass();
    wrong();
}

void run(void)
{
    root[RAM >> 30] = entry_for(RAM, CODE_AND_DATA);
    root[HEAP >> 30] = entry_for((uint64_t)heap_middle, VALID);
    heap_middle[0] = entry_for((uint64_t)heap_pages, VALID);
    WRITE_CSR(pmpaddr0, -1l);
    WRITE_CSR(pmpcfg0, 0x1fl);
    WRITE_CSR(satp, 8ul << 60 | (uint64_t)root / PAGE);
    WRITE_CSR(mtvec, on_trap);
    TIMER_ALARM = TIMER_NOW + TIMER_PERIOD;
    WRITE_CSR(mie, 1l << 7);
    WRITE_CSR(mstatus, 1l << 11);
    WRITE_CSR(mepc, work);
    __asm__ volatile("mret");
}

__asm__(".section .vectors, \"ax\"\n"
        ".globl _start\n"
        "_start: la sp, stack + 4096\n"
        "j run\n"
        ".text\n");
