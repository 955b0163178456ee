/* Fills a table and takes its checksum: about a thousand instructions between the two marks. */
#include <stdint.h>

#define WORDS 64
#define EXPECTED 0x3177dfb0u
#define MARK(name) __asm__ volatile(".globl " #name "\n" #name ":" ::: "memory")

uint32_t table[WORDS];
volatile uint32_t result;

/* noipa keeps each a function of its own, for verdicts and reports to name. */
#define DISTINCT __attribute__((noipa))

DISTINCT void pass(void)
{
    for (;;)
        __asm__ volatile("hlt");
}

DISTINCT void wrong(void)
{
    for (;;)
        __asm__ volatile("hlt");
}

DISTINCT static void fill(uint32_t seed)
{
    for (int i = 0; i < WORDS; i++)
        table[i] = seed = seed * 1664525 + 1013904223;
}

DISTINCT static uint32_t checksum(void)
{
    uint32_t sum = 0;
    for (int i = 0; i < WORDS; i++)
        sum = (sum << 5 | sum >> 27) + (table[i] ^ table[i] >> 16);
    return sum;
}

void run(void)
{
    MARK(work_begin);
    fill(1);
    result = checksum();
    MARK(work_end);
    if (result == EXPECTED)
        pass();
    wrong();
}
