/*
 * What the kernel does for services that run as two copies: it delivers each input twice. It also
 * survives some exceptions of its own. In the other variants all of this is empty. entry.S tests
 * the check words.
 */
#ifndef HARDENED_H
#define HARDENED_H

#include "kernel.h"

#ifdef SG_HARDENED
#include "inbox.h"

/* These two are in harness/hardened/kernel-inbox.c. */
void inbox_init(struct component *component);
void note_shared_page(struct component *service, uint32_t address, bool writable);

static inline void note_mapping(struct component *component, uint32_t address, bool writable)
{
    if (component->config->two_copies)
        note_shared_page(component, address, writable);
}

#define inbox_of(component) ((component)->inbox)

/* Puts a word that goes into a register in the inbox too. */
static inline uint32_t also_to(struct sg_inbox *inbox, uint32_t index, uint32_t word)
{
    return inbox->words[index] = word;
}

/* These two are in harness/hardened/kernel-restart.c. */
void restart_init(void);
void restart_kernel(const char *esp); /* returns if the kernel cannot go on */

/* restart_kernel() tells how far a trap has got by the order of its writes. */
#define keep_order() __asm__ volatile("" ::: "memory")

/* A new frame gets its stack pointer in ebp as well. */
#define FIRST_EBP(esp) (esp)
#else
#define inbox_init(component) ((void)0)
#define note_mapping(component, address, writable) ((void)0)
#define inbox_of(component) NULL
#define also_to(inbox, index, word) ((void)(inbox), (word))
#define restart_init() ((void)0)
#define restart_kernel(esp) ((void)(esp))
#define keep_order() ((void)0)
#define FIRST_EBP(esp) 0
#endif

#endif
