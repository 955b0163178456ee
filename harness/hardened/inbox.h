/* What a hardened service and the kernel agree on, besides abi.h. Included from C and assembly. */
#ifndef SG_INBOX_H
#define SG_INBOX_H

#include "abi.h"

/*
 * A hardened service makes each system call at SG_CHECKED_BASE + number, with a check word that
 * the kernel tests first. For RETURN that is the result again, in edx. For the others it is in ebp:
 * esp XORed with eax and edx, with ecx too for UPCALL, and with all six registers for INVOKE.
 */
#define SG_CHECKED_BASE 0xa0
#if SG_VECTOR_BASE + SG_SYS_COUNT > SG_CHECKED_BASE
#error "the ordinary system calls have reached the checked ones"
#endif
#define SG_VECTOR_COPIES_DIFFER (SG_CHECKED_BASE + SG_SYS_COUNT)

#define SG_INBOX_ADDRESS 0x0fff1000    /* struct sg_inbox, read-only */
#define SG_SAVED_PAGES_BASE 0x68000000 /* a private page for each entry of `shared_pages` */

/* Indices into `words`. */
#define SG_INBOX_EAX 0 /* after a system call: its result */
#define SG_INBOX_EDX 1 /* after INVOKE or UPCALL: whether the callee faulted */
#define SG_INBOX_ECX 2
#define SG_INBOX_ESI 3
#define SG_INBOX_EDI 4
#define SG_INBOX_FUNCTION 5
#define SG_INBOX_WORDS 6

#define SG_INBOX_PAGE_COUNT (4 * SG_INBOX_WORDS) /* the offset of `shared_page_count` */
#define SG_MAX_SHARED_PAGES 1000

#ifndef __ASSEMBLER__
/* The kernel gives the first copy its inputs in registers, and the second copy its own in here. */
struct sg_inbox {
    uint32_t words[SG_INBOX_WORDS];
    /* The pages that the service can write and that exist only once, apart from argument pages. */
    uint32_t shared_page_count;
    uint32_t shared_pages[SG_MAX_SHARED_PAGES];
};
#endif

#endif
