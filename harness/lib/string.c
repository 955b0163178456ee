/* Plain loops, not `rep` instructions: QEMU runs these faster, and each is one point to inject at.
 */
#include "sg.h"

typedef uint32_t __attribute__((may_alias, aligned(1))) word;
#define BLOCK_WORDS 8
#define BLOCK (BLOCK_WORDS * sizeof(word))

void *memcpy(void *to, const void *from, size_t bytes)
{
    uint8_t *out = to;
    const uint8_t *in = from;

    for (; bytes >= BLOCK; bytes -= BLOCK, out += BLOCK, in += BLOCK) {
#pragma GCC unroll 8
        for (int i = 0; i < BLOCK_WORDS; i++)
            ((word *)out)[i] = ((const word *)in)[i];
    }
    for (; bytes >= sizeof(word); bytes -= sizeof(word), out += sizeof(word), in += sizeof(word))
        *(word *)out = *(const word *)in;
    while (bytes--)
        *out++ = *in++;
    return to;
}

void *memmove(void *to, const void *from, size_t bytes)
{
    if ((uintptr_t)to - (uintptr_t)from >= bytes)
        return memcpy(to, from, bytes);
    while (bytes--)
        ((uint8_t *)to)[bytes] = ((const uint8_t *)from)[bytes];
    return to;
}

void *memset(void *to, int value, size_t bytes)
{
    uint8_t *out = to;
    uint32_t pattern = (uint8_t)value * 0x01010101u;

    for (; bytes >= BLOCK; bytes -= BLOCK, out += BLOCK) {
#pragma GCC unroll 8
        for (int i = 0; i < BLOCK_WORDS; i++)
            ((word *)out)[i] = pattern;
    }
    while (bytes--)
        *out++ = (uint8_t)value;
    return to;
}

int memcmp(const void *left, const void *right, size_t bytes)
{
    const uint8_t *a = left, *b = right;

    for (; bytes; bytes--, a++, b++) {
        if (*a != *b)
            return *a - *b;
    }
    return 0;
}

size_t strnlen(const char *text, size_t limit)
{
    size_t length = 0;

    while (length < limit && text[length])
        length++;
    return length;
}

size_t strlen(const char *text)
{
    return strnlen(text, SIZE_MAX);
}
