/* A multiboot header, which QEMU's -kernel needs, and a stack. */
    .text
    .balign 4
    .long 0x1badb002, 0, -0x1badb002

    .globl _start
_start:
    mov $stack_top, %esp
    call run

    .bss
    .skip 256
stack_top:
