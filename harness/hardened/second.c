/* The second copy's version of copies.h. */
#include "copies.h"
#include "words.h"

void sg_load_second_data(void);

void sg_publish(void *to, const void *from, uint32_t bytes)
{
    if (!sg_same_output(to, from, bytes))
        sg_copies_differ();
}

uint32_t sg_translate_pointer(uint32_t word)
{
    uint32_t distance = SG_LINKED(sg_data_distance);

    return word - SG_LINKED(sg_data_start) < distance ? word + distance : word;
}

/* The kernel and the booter load only the first copy's initialised data, and zero all after it. */
void sg_load_second_data(void)
{
    memcpy((void *)SG_LINKED(sg_second_data), (const void *)SG_LINKED(sg_second_clean_data),
           SG_LINKED(sg_data_bytes));
}
