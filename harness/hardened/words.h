/* Copying and comparing memory in few instructions, since a hardened service does much of both. */
#ifndef SG_WORDS_H
#define SG_WORDS_H

#include "sg.h"

#define SG_CHUNK_BYTES 64

static inline void sg_copy_words(void *to, const void *from, uint32_t bytes)
{
    for (; bytes >= SG_CHUNK_BYTES; bytes -= SG_CHUNK_BYTES)
        __asm__ volatile(".rept 16; movsl; .endr" : "+D"(to), "+S"(from) : : "memory");
    memcpy(to, from, bytes);
}

/* A pointer to each copy's own data counts as the same. */
static inline bool sg_same_word(uint32_t first, uint32_t second)
{
    uint32_t distance = SG_LINKED(sg_data_distance);

    return sg_likely(first == second) ||
           (second - first == distance && first - SG_LINKED(sg_data_start) < distance);
}

static inline bool sg_same_output(const void *first, const void *second, uint32_t bytes)
{
    const uint32_t *a = first, *b = second;
    const uint8_t *end = (const uint8_t *)first + bytes;

    /* The assembly stops after the first pair of words that differ. */
    while (end - (const uint8_t *)a >= SG_CHUNK_BYTES) {
        bool equal;

        __asm__ volatile(".rept 16; cmpsl; jne 1f; .endr; 1:"
                         : "+D"(a), "+S"(b), "=@cce"(equal)
                         :
                         : "memory");
        if (sg_unlikely(!equal) && !sg_same_word(a[-1], b[-1]))
            return false;
    }
    for (; end - (const uint8_t *)a >= (int32_t)sizeof *a; a++, b++) {
        if (!sg_same_word(*a, *b))
            return false;
    }
    return (const uint8_t *)a == end || memcmp(a, b, (size_t)(end - (const uint8_t *)a)) == 0;
}

#endif
