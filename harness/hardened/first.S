/* The first copy's entry points, and its side of each sync point. See sync-points.inc. */
#include "sync-points.inc"

/* The kernel gives the stack pointer twice, and the second copy's comes from the inbox. */
.macro ENTRY name, target, second
    FUNCTION \name
    mov SG_INBOX_ADDRESS + SG_INBOX_esp, %ebp
    sub $sg_stack_distance + 4, %ebp
    movl $\second, (%ebp)
    mov %ebp, sg_waiting
    IF_SHARED_PAGES sg_save_shared_pages
    push %edi
    push %esi
    call \target
    mov %eax, (%esp)
    xchg %esp, sg_waiting
    ret
    END \name
.endm

ENTRY sg_call_entry, "*sg_functions(, %ebx, 4)", sg_second_call_entry
ENTRY sg_upcall_entry, sg_serve_upcall, sg_second_upcall_entry

/* Leaves the request on the stack, and returns into the second copy, where that last stopped. */
.macro SYNC_POINT name, number, can_fault, arguments, unused
    FUNCTION \name
    pusha
    push $\number
    xchg %esp, sg_waiting
    ret
    END \name
.endm

#include "all-sync-points.inc"
