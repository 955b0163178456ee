/* The first copy's version of copies.h. */
#include "copies.h"
#include "words.h"

void sg_publish(void *to, const void *from, uint32_t bytes)
{
    sg_copy_words(to, from, bytes);
}

uint32_t sg_translate_pointer(uint32_t word)
{
    return word;
}
