/* The NMI, and the way back into a kernel that it stopped. See kernel-faults.h. */
#include "kernel-faults.h"
#include "x86.h"

/* In struct registers. */
#define EIP 32
#define ESP 44

    .bss
    .balign 16
    .skip 512
    .globl probe_stack_top
probe_stack_top: /* stops use this stack, since the kernel's own may be in use */

    .text
    .globl nmi_gate
nmi_gate:
    cmpl $0, %ss:probe_strikes_kernel
    je ordinary
    cmpl $COMMAND_TICKING, %ss:probe + PROBE_COMMAND_OFFSET
    je tick
    testb $3, 4(%esp)
    jz stop_kernel
ordinary:
    jmp *%ss:trap_gates + 4 * VECTOR_NMI

/* The tick becomes an ordinary interrupt. Its handler arms the timer again, if it ever runs. */
tick:
    btsl $0, %ss:tick_owed
    jc hang
    movl $LONGEST_KERNEL_RUN, %ss:APIC_BASE + APIC_TIMER_COUNT
    movl $APIC_TO_SELF | VECTOR_TIMER, %ss:APIC_BASE + APIC_SEND
    iret

hang:
    mov $USER_DATA, %eax
    mov %eax, %ds
    mov %eax, %es
    mov $probe_stack_top, %esp
    cld
    call probe_kernel_hangs

/* Within ring 0 the processor has pushed only eip, cs and eflags, on whatever esp pointed to. */
stop_kernel:
    popl stopped_kernel + EIP
    popl stopped_kernel + EIP + 4
    popl stopped_kernel + EIP + 8
    mov %esp, stopped_kernel + ESP
    mov $stopped_kernel + EIP, %esp
    pusha
    mov %cr3, %eax
    mov %eax, stopped_cr3
    mov $probe_stack_top, %esp
    call probe_trap_in_kernel

/* probe_enter's `iret` comes here. The kernel's stack pointer may be faulty, so it is not used. */
    .globl resume_kernel
resume_kernel:
    mov stopped_kernel + ESP, %esp
    jmp *stopped_eip
