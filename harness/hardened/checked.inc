/*
 * The macros of checked code, which src/image/checked writes. docs/hardened.md explains the design.
 *
 * Between two stretches the processor's registers hold nothing. Each has two slots in memory in
 * their place, and the stack pointer has one. A call puts its return address in a slot as well.
 */
#include "inbox.h"

#ifdef SG_KERNEL
#define SLOTS kernel_slots
#else
#define SLOTS SG_INBOX_ADDRESS
#endif

#define TWO_SLOTS(name, offset)                                                                    \
    .set .Lslot0_##name, SLOTS + offset;                                                           \
    .set .Lslot1_##name, SLOTS + SG_INBOX_BYTES + offset

TWO_SLOTS(eax, SG_INBOX_eax)
TWO_SLOTS(ebx, SG_INBOX_ebx)
TWO_SLOTS(ecx, SG_INBOX_ecx)
TWO_SLOTS(edx, SG_INBOX_edx)
TWO_SLOTS(esi, SG_INBOX_esi)
TWO_SLOTS(edi, SG_INBOX_edi)
TWO_SLOTS(ebp, SG_INBOX_ebp)
.set .Lslot0_esp, SLOTS + SG_INBOX_esp
.set .Lslot_faulted, SLOTS + SG_INBOX_EFLAGS
.set .Lslot0_flags, SLOTS + 2 * SG_INBOX_BYTES
.set .Lslot1_flags, .Lslot0_flags + 4
.set .Lslot_link, .Lslot0_flags + 8
.set .Lslot_callee, .Lslot0_flags + 12

.macro MOVE_SLOT from, to, differs
    mov \from, %eax
    mov %eax, \to
    cmp \from, %eax
    jne \differs
.endm

.macro SAVE_FLAGS slot
    mov .Lslot0_esp, %esp
    pushf
    popl \slot
.endm

.macro LOAD_FLAGS slot
    mov .Lslot0_esp, %esp
    pushl \slot
    popf
.endm

/* The kernel records the exception, and goes back to the start of the stretch. */
.macro PASSES_DIFFER
    mov .Lslot0_esp, %esp
    ud2
.endm

/* Follows a function. Each entry is an address, and the stretch to repeat from there on, or 0. */
.macro STRETCH_TABLE entries
    .balign 4
    .long SG_TABLE_MARK, \entries
.endm

.macro FRAME name, bytes
    .pushsection .bss.frame\@, "aw", @nobits
    .balign 4
\name:
    .skip \bytes
    .popsection
.endm

/* Lets a call through a pointer find the checked entry, nine bytes before the plain one. */
.macro CHECKED_MARK entry
    .byte 0xe9
    .long \entry - . - 4
    .long SG_CHECKED_MARK
.endm

.macro EXPORT name, entry
    .globl \name
    .set \name, \entry
.endm

/* From plain code. The arguments on the stack are pushed again, below the saved registers. */
.macro ENTER_CHECKED words, exit
    pusha
    .rept \words
    pushl 32 + 4 * \words(%esp)
    .endr
    mov %esp, .Lslot0_esp
    movl $\exit, .Lslot_link
.endm

.macro LEAVE_CHECKED words
    .if \words
    addl $4 * \words, .Lslot0_esp
    .endif
    mov .Lslot0_esp, %esp
    popa
    ret
.endm

/* Into plain code, which keeps ebx. */
.macro CALL_PLAIN callee
    mov .Lslot_link, %ebx
    mov .Lslot0_eax, %eax
    mov .Lslot0_edx, %edx
    mov .Lslot0_ecx, %ecx
    mov .Lslot0_esp, %esp
    call \callee
    mov %esp, .Lslot0_esp
    mov %eax, .Lslot0_eax
    mov %edx, .Lslot0_edx
    jmp *%ebx
.endm

/* A call goes to NAME.checked. The linker takes this one only if no unit has a real one. */
.macro UNLESS_CHECKED name
    .section .text.\name\().plain, "ax"
    .weak \name\().checked
\name\().checked:
    CALL_PLAIN \name
.endm

    .section .text.call_plain, "ax"
.Lcall_plain:
    CALL_PLAIN *.Lslot_callee
    .text
