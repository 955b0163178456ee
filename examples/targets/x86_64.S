/* QEMU's -kernel boots an ELF64 file by this note, in 32-bit mode. The rest enters 64-bit mode. */
    .section .note.pvh, "a", @note
    .balign 4
    .long 4, 4, 18
    .asciz "Xen"
    .long _start

    .text
    .code32
    .globl _start
_start:
    mov $top_table, %eax
    mov %eax, %cr3
    mov $0x20, %eax /* PAE */
    mov %eax, %cr4
    mov $0xc0000080, %ecx /* EFER */
    rdmsr
    or $0x100, %eax
    wrmsr
    mov $0x80000011, %eax /* paging */
    mov %eax, %cr0
    lgdt gdt_pointer
    ljmp $8, $1f
    .code64
1:  mov $stack_top, %esp
    call run

    .data
    .balign 4096
top_table: /* maps the first 2 MiB to themselves */
    .quad 1f + 3
    .balign 4096
1:  .quad 1f + 3
    .balign 4096
1:  .quad 0x83
    .balign 4096
gdt:
    .quad 0, 0x00af9b000000ffff
gdt_pointer:
    .word 15
    .long gdt

    .bss
    .skip 256
stack_top:
