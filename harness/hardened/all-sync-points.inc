/*
 * Every sync point. The including file defines
 *     SYNC_POINT name, system call, whether it can report a fault, argument registers, unused ones
 */
SYNC_POINT sg_meet_invoke_0, SG_SYS_INVOKE, 1, "ebx", "eax, edx, ecx, esi, edi"
SYNC_POINT sg_meet_invoke_1, SG_SYS_INVOKE, 1, "ebx, eax", "edx, ecx, esi, edi"
SYNC_POINT sg_meet_invoke_2, SG_SYS_INVOKE, 1, "ebx, eax, edx", "ecx, esi, edi"
SYNC_POINT sg_meet_invoke_3, SG_SYS_INVOKE, 1, "ebx, eax, edx, ecx", "esi, edi"
SYNC_POINT sg_meet_invoke_4, SG_SYS_INVOKE, 1, "ebx, eax, edx, ecx, esi", "edi"
SYNC_POINT sg_meet_invoke_5, SG_SYS_INVOKE, 1, "ebx, eax, edx, ecx, esi, edi", ""
SYNC_POINT sg_meet_upcall, SG_SYS_UPCALL, 1, "eax, edx, ecx", ""
SYNC_POINT sg_meet_agree, AGREE, 0, "", ""

.macro SYSCALL number
    .if \number < SG_SYS_COUNT && \number != SG_SYS_UPCALL
    SYNC_POINT sg_meet_syscall_\number, \number, 0, "eax, edx", ""
    .endif
.endm

/* The assembler gives a function no line number if the one before it came from the same line. */
.irp tens, , 1, 2, 3
    SYSCALL \tens\()0
    SYSCALL \tens\()1
    SYSCALL \tens\()2
    SYSCALL \tens\()3
    SYSCALL \tens\()4
    SYSCALL \tens\()5
    SYSCALL \tens\()6
    SYSCALL \tens\()7
    SYSCALL \tens\()8
    SYSCALL \tens\()9
.endr
