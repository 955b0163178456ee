/* The second copy's entry points, and its side of each sync point. See sync-points.inc. */
#include "sync-points.inc"

#define INBOX(name) SG_INBOX_ADDRESS + SG_INBOX_##name

/* Reports a fault of this service. */
FUNCTION sg_copies_differ
    int $SG_VECTOR_COPIES_DIFFER
END sg_copies_differ

/* A pointer to the service's own data differs between the copies. The first copy's is sent out. */
.macro COMPARE first, second
    cmp \first, \second
    jne 71f
70:
    COLD
71:
    sub $sg_data_distance, \second
    cmp $sg_data_start, \second
    jb sg_copies_differ
    cmp $sg_waiting, \second
    ja sg_copies_differ
    cmp \first, \second
    je 70b
    jmp sg_copies_differ
    END_COLD
.endm

/* The arguments come from the inbox, so they have been in no register of the first copy. */
.macro RUN target
    mov INBOX(eax), %eax
    mov INBOX(edx), %edx
    mov INBOX(ecx), %ecx
    pushl INBOX(edi)
    pushl INBOX(esi)
    call \target
    IF_SHARED_PAGES sg_compare_shared_pages

    /* If the first copy has not returned too, the kernel finds the stack pointer wrong. */
    mov %eax, %edx
    mov sg_waiting, %esp
    mov (%esp), %eax
    COMPARE %eax, %edx
    int $SG_CHECKED_BASE + SG_SYS_RETURN
.endm

FUNCTION sg_second_call_entry
    IF_SHARED_PAGES sg_swap_shared_pages
    mov INBOX(ebx), %ebx
    RUN "*sg_functions(, %ebx, 4)"
END sg_second_call_entry

FUNCTION sg_second_upcall_entry
    IF_SHARED_PAGES sg_swap_shared_pages
    cmpl $SG_UPCALL_INIT, INBOX(eax)
    jne 1f
    call sg_load_second_data
1:
    RUN sg_serve_upcall
END sg_second_upcall_entry

/* The first copy returns to here when it reaches its next sync point, or its end. */
FUNCTION sg_resume_second
    IF_SHARED_PAGES sg_swap_shared_pages
    popa
    ret
END sg_resume_second

/*
 * The check word in ebp is the stack pointer, as this copy works it out, XORed with the first
 * copy's arguments. The kernel XORs the registers into it and must get esp. That catches a flip
 * after the comparison.
 */
.macro CHECKED_TRAP number, arguments, unused
    .irp register, \arguments
    COMPARE SAVED_\register(%esp), %\register
    xor SAVED_\register(%esp), %ebp
    .endr
    .ifnb \unused
    .irp register, \unused
    xor %\register, %\register
    .endr
    .endif
    int $SG_CHECKED_BASE + \number
.endm

.macro SYNC_POINT name, number, can_fault, arguments, unused
    FUNCTION \name
    pusha
    push $sg_resume_second
    IF_SHARED_PAGES sg_compare_shared_pages

    /* Both must be equally deep, and want the same. From here on the stack is the first copy's. */
    lea sg_stack_distance(%esp), %ebp
    mov sg_waiting, %esp
    cmp %esp, %ebp
    jne sg_copies_differ
    cmpl $\number, (%esp)
    jne sg_copies_differ

    .if \number == AGREE
    lea sg_stack_distance_down(%ebp), %ebp
    cmp SAVED_eax(%esp), %eax
    sete SAVED_edx(%esp)
    sete SAVED_edx(%ebp)
    .else
    CHECKED_TRAP \number, "\arguments", "\unused"
    mov INBOX(esp), %ebp
    lea sg_stack_distance_down(%ebp), %ebp
    /* The outcome also comes twice: in registers for the first copy, and in the inbox for this. */
    .if \can_fault
    setc SAVED_edx(%esp)
    btl $0, INBOX(EFLAGS)
    setc SAVED_edx(%ebp)
    .endif
    mov %eax, SAVED_eax(%esp)
    mov INBOX(eax), %eax
    mov %eax, SAVED_eax(%ebp)
    .endif

    mov %ebp, sg_waiting
    IF_SHARED_PAGES sg_save_shared_pages
    add $4, %esp
    popa
    ret
    END \name
.endm

#include "all-sync-points.inc"
