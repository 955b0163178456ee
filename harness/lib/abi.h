/* The contract between the kernel and components. Included from C and from assembly. */
#ifndef SG_ABI_H
#define SG_ABI_H

#define SG_PAGE_SIZE 4096
#define SG_MAX_COMPONENTS 32
#define SG_MAX_THREADS 32
#define SG_IDLE_THREAD 0
#define SG_BOOTER 0

/* Every component has the same map, apart from its own 4 MiB of text, data and stacks. */
#define SG_INFO_ADDRESS 0x0fff0000   /* struct sg_info, read-only */
#define SG_DEVICE_ADDRESS 0x0ffe0000 /* in a driver: its device's registers */
#define SG_PAGES_BASE 0x40000000     /* where the memory manager may map */
#define SG_PAGES_COUNT 1024
#define SG_MAX_FRAMES 4096
#define SG_BUFFERS_BASE 0x50000000 /* where the buffer manager may map */
#define SG_BUFFERS_END 0x58000000

/*
 * A system call is `int SG_VECTOR_BASE + number`: the number is in the instruction, so no register
 * fault can change it. Arguments are in eax and edx, and the result is in eax; all other registers
 * are preserved. INVOKE and UPCALL differ as noted. A call with a bad argument, or without the
 * privilege it needs, is a fault of the caller.
 */
#define SG_VECTOR_BASE 0x80
#define SG_SYS_INVOKE                                                                              \
    0                    /* ebx: call word; eax edx ecx esi edi: arguments; sets carry on a fault  \
                          */
#define SG_SYS_RETURN 1  /* (result); esp must be where the entry code left it */
#define SG_SYS_ABANDON 2 /* ends a replayed call with result 0 */
#define SG_SYS_UPCALL 3  /* (component, server, ecx: argument); sets carry on a fault */
#define SG_SYS_YIELD 4   /* takes pending interrupts */
#define SG_SYS_ACCUSE 5  /* (server, 0 or SG_ACCUSE_OF_SILENCE): its answer is impossible */
#define SG_SYS_THREADS_INSIDE 6 /* -> threads whose call into the caller was cut by its reboot */
#define SG_SYS_PUT_CHAR 7       /* (character) */
#define SG_SYS_IS_MAPPED 8      /* (address) -> whether the caller can read it */
#define SG_SYS_DISPATCH 9       /* (thread) */
#define SG_SYS_RESCHEDULE 10
#define SG_SYS_SET_ALARM 11    /* (tick), or 0 for none */
#define SG_SYS_MAP 12          /* (page name, frame); a frame with no user is zeroed first */
#define SG_SYS_UNMAP 13        /* (page name) */
#define SG_SYS_FRAME_AT 14     /* (page name) -> frame, SG_NO_FRAME or SG_NO_PAGE */
#define SG_SYS_FRAME_USERS 15  /* (frame) -> how many pages map it */
#define SG_SYS_SHARE 16        /* (page name, writable) -> the page's physical address, or 0 */
#define SG_SYS_INIT 17         /* (component): upcalls its initialisation */
#define SG_SYS_IDLE 18         /* (tick, watched) -> whether it slept: see booter.c */
#define SG_SYS_WINDOW 19       /* (open) */
#define SG_SYS_FINISH 20       /* (passed) */
#define SG_SYS_CRASH 21        /* (service, instructions): see sg_crash() */
#define SG_SYS_INSTRUCTIONS 22 /* -> the low word of the guest's instruction count */
#define SG_SYS_WATCH 23        /* (component): upcalls the check of its blocked calls */
#define SG_SYS_CALL_INSIDE 24  /* (thread | server << 8, word): see sg_call_inside() */
#define SG_SYS_RESTART 25      /* (server): reboots a server that did no wrong */
#define SG_SYS_RESTORE_TEXT 26 /* (service, offset): undoes any damage to that page of its text */
#define SG_SYS_COUNT 27

#define SG_NO_FRAME (-1)
#define SG_NO_PAGE (-2) /* the memory manager may not map there */

/* A call word: the function in byte 0, the server in byte 1, and these. */
#define SG_CALL_REPLAY 0x01000000 /* a step of a recovery walk, for the thread in byte 2 */
#define SG_CALL_RETRY 0x02000000  /* the interrupted call, made again */

/* As the second argument of ACCUSE: a blocked call is at fault, so the last to return stands. */
#define SG_ACCUSE_OF_SILENCE 1

#define SG_ANOTHERS_CALL 0xffffffff /* in place of the call word of another client */

#define SG_UPCALL_INIT 0      /* (rebooted) */
#define SG_UPCALL_INTERRUPT 1 /* (source) */
#define SG_UPCALL_FAULT 2     /* (component, whether it did wrong), to the booter */
#define SG_UPCALL_REBUILD 3   /* (server, argument), from another client of that server */
#define SG_UPCALL_WATCH 4     /* from the idle thread -> the tick at which to ask again, or 0 */

/* Interrupt sources, most urgent first. */
#define SG_INTERRUPT_ALARM 0
#define SG_INTERRUPT_DEVICE 1
#define SG_INTERRUPT_SLICE 2
#define SG_INTERRUPT_RESCHEDULE 3
#define SG_INTERRUPT_COUNT 4

/* What the entry code pushes before it calls C, and so what RETURN expects to find. */
#define SG_ENTRY_PUSHED 8

#ifndef __ASSEMBLER__
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The start of every component's text, laid down by its linker script. */
struct sg_header {
    uint32_t call_entry, upcall_entry, thread_entry;
    uint32_t function_count;
    uint32_t text_end;
    uint32_t clean_data; /* the initial .data, kept in the read-only text */
    uint32_t data_start, data_end, bss_end;
    uint32_t held; /* one byte a thread: see sg_hold() */
    uint32_t stacks, stack_bytes;
    uint32_t hook_count;                 /* see struct sg_hook */
    uint32_t due;                        /* one word a thread: see SG_EXPECT_WAKEUP() */
    uint32_t checked_start, checked_end; /* see docs/hardened.md */
    uint32_t ledger_count;
    struct {
        uint32_t address, bytes;
    } ledgers[];
};

/* What any component may learn by reflection without a system call. */
struct sg_info {
    union {
        uint32_t word;
        struct {
            uint8_t caller, unused, thread;
        };
    } call;           /* the call being served */
    uint32_t thread;  /* the running thread */
    uint32_t pending; /* interrupts that wait for the running thread to become preemptible */
    uint32_t now;     /* clock ticks since boot */
    uint32_t thread_count, component_count, frame_count;
    uint32_t generation[SG_MAX_COMPONENTS]; /* 1 at boot, and one more at each reboot */
    uint32_t completed[SG_MAX_COMPONENTS];  /* calls that have returned */
    const struct sg_header *header[SG_MAX_COMPONENTS];
    uint8_t priority[SG_MAX_THREADS];    /* higher runs first */
    uint32_t hooked;                     /* a mask of the components whose stubs have hooks */
    uint32_t clients[SG_MAX_COMPONENTS]; /* masks of the components that may call each */
};

/* A thread's stack in a component. An unmapped page lies below each, and above the last. */
static inline uint32_t sg_stack_bottom(const struct sg_header *header, uint32_t thread)
{
    return header->stacks + thread * (header->stack_bytes + SG_PAGE_SIZE);
}

/* A page's name across components: its address, with the component in the low bits. */
#define SG_PAGE_NAME(component, address) ((uint32_t)(address) | (uint32_t)(component))
#define SG_PAGE_COMPONENT(name) ((uint32_t)(name) % SG_PAGE_SIZE)
#define SG_PAGE_ADDRESS(name) ((uint32_t)(name) & ~(uint32_t)(SG_PAGE_SIZE - 1))
#endif

#endif
