#include "borrower_server.h"
#include "workload.h"

int borrower_is_mapped_impl(uint32_t address)
{
    return sg_is_mapped((void *)address);
}

int borrower_exchange_impl(uint32_t address, int value)
{
    volatile int *word = (volatile int *)address;
    int old;

    sg_check(sg_is_mapped(word));
    old = *word;
    *word = value;
    return old;
}
