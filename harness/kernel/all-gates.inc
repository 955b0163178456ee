/* Every system call, by rising number. The including file defines GATE number, entry. */
GATE SG_SYS_INVOKE, kernel_invoke
GATE SG_SYS_RETURN, kernel_return

.macro NUMBERED_GATE number
    .if \number > SG_SYS_RETURN && \number < SG_SYS_COUNT
    GATE \number, kernel_syscall_\number
    .endif
.endm

.irp tens, , 1, 2, 3
    .irp ones, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
    NUMBERED_GATE \tens\ones
    .endr
.endr
