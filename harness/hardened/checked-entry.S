/* The ways into a component's checked code. The kernel has put the arguments in the slots. */
#include "checked.inc"

.macro ENTRY name, target
    .section .text.\name, "ax"
    .globl \name
    .type \name, @function
\name:
    movl $1f, .Lslot_link
    jmp \target\().checked
1:
    subl $SG_ENTRY_PUSHED, .Lslot0_esp
2:
    mov .Lslot0_esp, %esp
    mov .Lslot0_eax, %eax
    mov .Lslot0_eax, %edx
    int $SG_CHECKED_BASE + SG_SYS_RETURN
    STRETCH_TABLE 1
    .long 2b, 2b
    .size \name, . - \name
.endm

ENTRY sg_checked_call_entry, sg_serve_call
ENTRY sg_checked_upcall_entry, sg_serve_upcall

UNLESS_CHECKED sg_serve_upcall
