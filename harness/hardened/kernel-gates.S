/* The hardened kernel's ways in and out. Each can be repeated, as a stretch of checked code can. */
#include "checked.inc"
#include "x86.h"

/* In struct registers. */
#define EIP 32
#define ESP 44

    .bss
    .balign 4
    .globl kernel_slots
kernel_slots:
    .skip 3 * SG_INBOX_BYTES

/* Lists an address in gate_table, with where to go after an exception from there on. */
.macro FROM_HERE_REPEAT where
    .pushsection .text.gates, 2
    .long 9f, \where
    .popsection
9:
.endm

/* The processor has pushed into the current frame, and `pusha` completes it unless esp is wrong. */
.macro SAVE table
    .pushsection .rodata.\table, "a"
    .long 1f
    .popsection
    .subsection 1
2:
    mov current, %esp
    add $EIP, %esp
    jmp 1f
    .subsection 0
1:
    FROM_HERE_REPEAT 2b
    pusha
    cmp current, %esp
    jne 2b
.endm

.macro SERVE entry
    mov $stack_top, %esp
    movl $stack_top, .Lslot0_esp
    jmp \entry\().checked
.endm

/*
 * Each system call has a plain gate, and one that tests the check word of inbox.h. It does so after
 * the registers are saved, so it sees every flip that they were saved with.
 */
.macro GATE number, entry
    SAVE syscall_gates
    SERVE \entry

    SAVE checked_gates
    FROM_HERE_REPEAT wrong_check_word
    .if \number == SG_SYS_RETURN
    cmp %eax, %edx
    .else
    .if \number == SG_SYS_INVOKE
    xor %ebx, %ebp
    xor %esi, %ebp
    xor %edi, %ebp
    .endif
    .if \number == SG_SYS_INVOKE || \number == SG_SYS_UPCALL
    xor %ecx, %ebp
    .endif
    xor %eax, %ebp
    xor %edx, %ebp
    cmp ESP(%esp), %ebp
    .endif
    jne wrong_check_word
    SERVE \entry
.endm

.irp table, syscall_gates, checked_gates
    .section .rodata.\table, "a"
    .globl \table
\table:
.endr

    .section .text.gates, "ax"
    .subsection 2
    STRETCH_TABLE (gate_table_end-gate_table)/8
gate_table:
    .subsection 3
gate_table_end:
    .subsection 0

syscall_gate:
#include "all-gates.inc"

    .globl current_frame_gate
current_frame_gate:
    FROM_HERE_REPEAT current_frame_gate
    mov current, %esp
    popa
    iret

    .globl new_frame_gate
new_frame_gate:
    FROM_HERE_REPEAT new_frame_gate
    mov $inbox + SG_INBOX_edi, %esp
    popa
    mov $starting + EIP, %esp
    iret

    FROM_HERE_REPEAT 0
    .globl copies_differ_gate
copies_differ_gate:
    pusha
wrong_check_word:
    mov current, %esp
    mov $CAUSE_COPIES_DIFFER, %eax
    jmp trap

/* From `trap`. All that the kernel has on its stack lies above esp, so the stack stays as it is. */
    .globl exception_in_kernel
exception_in_kernel:
    mov EIP(%esp), %edx
    call repeat_in_kernel
    mov %eax, EIP(%esp)
    popa
    iret
