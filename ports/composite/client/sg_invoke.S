/*
 * long sg_composite_invoke(capability word, entry, first, second)
 *
 * Invokes a server on x86_64. Composite's own stubs trust the server to restore the callee-saved
 * registers and the flags. This one saves them, as a server that faults restores nothing.
 */
    .text
    .globl sg_composite_invoke
    .type sg_composite_invoke, @function
sg_composite_invoke:
    pushfq
    push %rbp
    push %rbx
    push %r12
    push %r13
    push %r14
    push %r15
    mov %rdi, %rax
    mov %rsi, %rbx
    mov %rdx, %rsi
    mov %rcx, %rdi
    /* The kernel keeps rbp and r8 as the stack pointer and the address to return to. An odd stack
     * pointer asks it to return the server's faults too: see system/sg_return_fault.h. */
    lea 1(%rsp), %rbp
    lea 1f(%rip), %r8
    syscall
1:
    dec %rsp
    pop %r15
    pop %r14
    pop %r13
    pop %r12
    pop %rbx
    pop %rbp
    popfq
    ret
    .size sg_composite_invoke, . - sg_composite_invoke

    .section .note.GNU-stack, "", @progbits
