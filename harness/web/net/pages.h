/* A socket's memory, which is at the same address in the stack and in its client. */
#ifndef PAGES_H
#define PAGES_H

#include "sg.h"

#define SOCKET_PAGES 4
#define IN_BYTES 2048
#define OUT_BYTES (SOCKET_PAGES * SG_PAGE_SIZE - IN_BYTES)

/* This much of `out` is in the first page, so a short first answer needs no net_reserve(). */
#define FIRST_OUT_BYTES (SG_PAGE_SIZE - IN_BYTES)

struct pages {
    char in[IN_BYTES];
    char out[OUT_BYTES];
};

static inline struct pages *pages_of(uint32_t socket)
{
    return (struct pages *)SG_PAGES_BASE + socket;
}

#endif
