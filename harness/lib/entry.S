/* The three ways into a component. The kernel has already chosen the stack. */
#include "abi.h"

.macro ENTRY name, target
    .section .text.\name, "ax"
    .globl \name
    .type \name, @function
\name:
    push %edi
    push %esi
    call \target
    int $SG_VECTOR_BASE + SG_SYS_RETURN
    .size \name, . - \name
.endm

ENTRY sg_call_entry, "*sg_function_table(, %ebx, 4)"
ENTRY sg_upcall_entry, sg_serve_upcall
ENTRY sg_thread_entry, sg_run_thread
