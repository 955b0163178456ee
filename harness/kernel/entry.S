/* Boot, and every way into the kernel. */
#include "abi.h"
#include "x86.h"

#define MULTIBOOT_MAGIC 0x1badb002
#define BY_SYSTEM_CALL 12 /* in struct registers */

    .section .multiboot, "a"
    .long MULTIBOOT_MAGIC, 0, -MULTIBOOT_MAGIC

    .bss
    .balign 16
    .globl stack_top
    .skip 4096
stack_top:

    .text
    .globl _start
_start:
    mov $stack_top, %esp
    call kernel_main

/* A wild jump can load any segment register that ring 3 may. All of those are flat. */
.macro RESET_SEGMENTS
    mov $USER_DATA, %ebx
    mov %ebx, %ds
    mov %ebx, %es
    mov %ebx, %fs
    mov %ebx, %gs
.endm

/* The registers have been pushed, and eax holds the cause. */
    .globl trap
trap:
#ifdef SG_HARDENED
    testb $3, 36(%esp)
    jz exception_in_kernel
#endif
    movl $0, BY_SYSTEM_CALL(%esp)
    mov 36(%esp), %edx /* cs */
    cld
    mov $stack_top, %esp
    RESET_SEGMENTS
    call kernel_trap

/* In the kernel a tick can only end a wait, so it is acknowledged and noted for the waiter. */
timer_gate:
    testb $3, 4(%esp)
    jz 1f
    pusha
    mov $VECTOR_TIMER, %eax
    jmp trap
1:
    movl $0, APIC_BASE + APIC_END_OF_INTERRUPT
    movb $1, ticked_in_kernel
    iret

/* In the kernel this too can only end a wait, and the waiter's return delivers it. */
    .globl device_gate
device_gate:
    movl $0, %ss:APIC_BASE + APIC_END_OF_INTERRUPT
    orl $1 << SG_INTERRUPT_DEVICE, %ss:info + INFO_PENDING
    testb $3, 4(%esp)
    jnz 1f
    iret
1:
    pusha
    movl $0, BY_SYSTEM_CALL(%esp)
    cld
    mov $stack_top, %esp
    RESET_SEGMENTS
    call preempt

    .globl probe_ring
probe_ring:
    movl $1, probe_doorbell
    jmp 1f /* QEMU translates the doorbell's block again after each stop, so it ends here */
1:
    mov $probe_stack_top, %esp
    RESET_SEGMENTS
    call probe_resume

/* The timer is armed a fixed distance from the resumed code, whatever the compiler does. */
    .globl probe_enter
probe_enter:
    mov %eax, %esp
    mov %edx, APIC_BASE + APIC_TIMER_COUNT
    popa
    iret

exception_gate:
    .section .rodata
    .globl trap_gates
trap_gates:
    .set vector, 0
    .rept VECTOR_EXCEPTIONS
    .text
1:
    .if vector == 8 || (vector >= 10 && vector <= 14) || vector == 17
    add $4, %esp /* the error code */
    .endif
    pusha
    mov $vector, %eax
    jmp trap
    .section .rodata
    .long 1b
    .set vector, vector + 1
    .endr
    .long timer_gate

/* harness/hardened/kernel-gates.S has the hardened variant's. */
#ifndef SG_HARDENED
/* From a component the processor has pushed into the current frame, so `pusha` completes it. */
.macro GATE number, entry
    .text
1:
    pusha
    cld
    mov $stack_top, %esp
    call \entry
    .section .rodata
    .long 1b
.endm

    .text
syscall_gate:
    .section .rodata
    .globl syscall_gates
syscall_gates:
#include "all-gates.inc"
#endif
