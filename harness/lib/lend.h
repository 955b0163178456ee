/* Pages that a component lends to others, or to a device, through buffers_lend(). */
#ifndef SG_LEND_H
#define SG_LEND_H

#include "sg.h"

#define SG_LENT_PAGES 768
#define SG_LENT_BASE (SG_BUFFERS_END - SG_MAX_COMPONENTS * SG_LENT_PAGES * SG_PAGE_SIZE)

/* They are at the same address in the lender and in each borrower. */
static inline void *sg_lent_by(uint32_t lender)
{
    return (void *)(SG_LENT_BASE + lender * SG_LENT_PAGES * SG_PAGE_SIZE);
}

#endif
