/* What the benchmark's guests share: the places that their campaigns name, and work to do. */
#ifndef GUEST_H
#define GUEST_H

#include <stdbool.h>
#include <stdint.h>

#define MARK(name) __asm__ volatile(".globl " #name "\n" #name ":" ::: "memory")

/* noipa keeps each a function of its own, for verdicts to name. */
#define ENDING(name)                                                                               \
    __attribute__((noipa)) void name(void)                                                         \
    {                                                                                              \
        for (;;)                                                                                   \
            __asm__ volatile("");                                                                  \
    }

ENDING(pass)
ENDING(wrong)
ENDING(crashed)

static inline uint32_t next_random(uint32_t *seed)
{
    return *seed = *seed * 1664525 + 1013904223;
}

static void quicksort(uint32_t *items, int count)
{
    if (count < 2)
        return;
    uint32_t pivot = items[count - 1];
    int smaller = 0;
    for (int i = 0; i < count; i++) {
        uint32_t item = items[i];
        if (item <= pivot) {
            items[i] = items[smaller];
            items[smaller++] = item;
        }
    }
    quicksort(items, smaller - 1);
    quicksort(items + smaller, count - smaller);
}

/* Gives their sum. */
static uint32_t fill(uint32_t *items, int count, uint32_t seed)
{
    uint32_t sum = 0;
    for (int i = 0; i < count; i++)
        sum += items[i] = next_random(&seed);
    return sum;
}

static bool is_sorted(const uint32_t *items, int count, uint32_t sum)
{
    for (int i = 0; i < count; i++) {
        if (i > 0 && items[i - 1] > items[i])
            return false;
        sum -= items[i];
    }
    return sum == 0;
}

#endif
