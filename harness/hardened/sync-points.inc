/*
 * What first.S and second.S share. docs/hardened.md explains the design.
 *
 * A hardened service is linked twice. The first copy runs until it wants to do something that would
 * leave the service, and waits there. The second then runs to the same place, a sync point.
 * It compares what both want, has the kernel do it once, and lets the first go on.
 *
 * The second copy's stack lies sg_stack_distance below the first's. Both run the same code, so at
 * a sync point their stack pointers are exactly that far apart. `sg_waiting` holds the stack
 * pointer of the copy that is not running.
 *
 * The rule for every line here: no register may hold a value on which both copies depend.
 */

#include "inbox.h"

/* A copy at a sync point has pushed all registers, and one more word. These are their offsets. */
.equ SAVED_edi, 4
.equ SAVED_esi, 8
.equ SAVED_ebx, 20
.equ SAVED_edx, 24
.equ SAVED_ecx, 28
.equ SAVED_eax, 32

/* The sync point at which the copies only compare a word. It is no system call. */
#define AGREE SG_SYS_COUNT

/* Each function has its own section, so that the linker drops those that a service does not use. */
.macro FUNCTION name
    .section .text.\name, "ax"
    .globl \name
    .type \name, @function
\name:
.endm

.macro END name
    .subsection 1
    .size \name, . - \name
.endm

/* Rare paths go between these. They are placed after the function's common path. */
.macro COLD
    .subsection 1
.endm

.macro END_COLD
    .subsection 0
.endm

/* Calls a function of shared-pages.c, if there are such pages. It keeps every register. */
.macro IF_SHARED_PAGES function
    cmpl $0, SG_SHARED_PAGES_ADDRESS
    jne 81f
80:
    COLD
81:
    pusha
    call \function
    popa
    jmp 80b
    END_COLD
.endm
