/* What the components of the hardened variant and the kernel agree on, besides abi.h. Included from
 * C and assembly. */
#ifndef SG_INBOX_H
#define SG_INBOX_H

#include "abi.h"

/*
 * A hardened service, and checked code, makes each system call at SG_CHECKED_BASE + number, with a
 * check word that the kernel tests first. For RETURN that is the result again, in edx. For the
 * others it is in ebp: esp XORed with eax and edx, with ecx too for UPCALL, and with all six
 * registers for INVOKE.
 */
#define SG_CHECKED_BASE 0xa0
#if SG_VECTOR_BASE + SG_SYS_COUNT > SG_CHECKED_BASE
#error "the ordinary system calls have reached the checked ones"
#endif
#define SG_VECTOR_COPIES_DIFFER (SG_CHECKED_BASE + SG_SYS_COUNT)

/*
 * The inbox is one page that every component maps. The kernel puts there what it also gives in
 * registers: at an entry all of them, and after a system call eax, esp and eflags. A service's
 * second copy reads them there. Checked code uses those words as its slots, and the rest of the
 * page too. Nothing in it lasts across a system call.
 */
#define SG_INBOX_ADDRESS 0x0fff1000 /* read-only in a service */
#define SG_INBOX_edi 12
#define SG_INBOX_esi 16
#define SG_INBOX_ebp 20
#define SG_INBOX_ebx 28
#define SG_INBOX_edx 32
#define SG_INBOX_ecx 36
#define SG_INBOX_eax 40
#define SG_INBOX_EFLAGS 52 /* the carry says whether the callee faulted */
#define SG_INBOX_esp 56
#define SG_INBOX_BYTES 64

/* These words stand before a checked function, and before its table of stretches. */
#define SG_CHECKED_MARK 0x5ec7c4ec
#define SG_TABLE_MARK 0x5ec77ab1

#define SG_SHARED_PAGES_ADDRESS 0x0fff2000 /* in a service: struct sg_shared_pages, read-only */
#define SG_SAVED_PAGES_BASE 0x68000000     /* a private page for each of those */
#define SG_MAX_SHARED_PAGES 1000

#ifndef __ASSEMBLER__
/* The pages that a service can write and that exist only once, apart from argument pages. */
struct sg_shared_pages {
    uint32_t count;
    uint32_t addresses[SG_MAX_SHARED_PAGES];
};
#endif

#endif
