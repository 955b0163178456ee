/* Boot, and every way into the kernel. */
#include "abi.h"
#include "x86.h"

#define MULTIBOOT_MAGIC 0x1badb002
#define BY_SYSTEM_CALL 12 /* in struct registers */

    .section .multiboot, "a"
    .long MULTIBOOT_MAGIC, 0, -MULTIBOOT_MAGIC

    .bss
    .balign 16
    .globl stack_bottom, stack_top
stack_bottom:
    .skip 2048
stack_top:

    .text
    .globl _start
_start:
    mov $stack_top, %esp
    call kernel_main

/* From a component the processor has pushed into the current frame, so `pusha` completes it. */
.macro SAVE
    pusha
    cld
    mov $stack_top, %esp
.endm

/*
 * A hardened service comes in just ahead of each ordinary gate, and goes on into it if its check
 * word is right. harness/hardened/inbox.h says what that word is.
 */
.macro CHECKED_GATE expected, check, registers:vararg
#ifdef SG_HARDENED
2:
    .ifnb \registers
    .irp register, \registers
    xor \register, \check
    .endr
    .endif
    cmp \expected, \check
    jne copies_differ_gate
    .pushsection .rodata.checked_gates, "a"
    .long 2b
    .popsection
#endif
.endm

#define CALLER_ESP 12(%esp)

    .pushsection .rodata.checked_gates, "a"
    .globl checked_gates
checked_gates:
    .popsection

    CHECKED_GATE CALLER_ESP, %ebp, %eax, %edx, %ecx, %ebx, %esi, %edi
invoke_gate:
    SAVE
    call kernel_invoke

    CHECKED_GATE %eax, %edx
return_gate:
    SAVE
    call kernel_return

/* A wild jump can load any segment register that ring 3 may. All of those are flat. */
.macro RESET_SEGMENTS
    mov $USER_DATA, %ebx
    mov %ebx, %ds
    mov %ebx, %es
    mov %ebx, %fs
    mov %ebx, %gs
.endm

    .globl copies_differ_gate
copies_differ_gate:
    pusha
    mov $CAUSE_COPIES_DIFFER, %eax
trap:
    movl $0, BY_SYSTEM_CALL(%esp)
    mov 36(%esp), %edx /* cs */
    mov %esp, %ecx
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
    call resume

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
    .globl trap_gates, syscall_gates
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

    .text
syscall_gate:
    .section .rodata
syscall_gates:
    .long invoke_gate, return_gate
    .set number, SG_SYS_RETURN + 1
    .rept SG_SYS_COUNT - number
    .text
    .if number == SG_SYS_UPCALL
    CHECKED_GATE CALLER_ESP, %ebp, %eax, %edx, %ecx
    .else
    CHECKED_GATE CALLER_ESP, %ebp, %eax, %edx
    .endif
1:
    SAVE
    mov $number, %ecx
    call kernel_syscall
    .section .rodata
    .long 1b
    .set number, number + 1
    .endr
