// Sums a table and checks the sum.
    .text
vectors:
    .rept 16
    b crashed
    .balign 128
    .endr

    .globl _start
_start:
    adr x0, vectors
    msr vbar_el1, x0
work_begin:
    adr x1, table
    mov x0, #0
    mov x2, #16
sum:
    ldr w3, [x1], #4
    add x0, x0, x3
    subs x2, x2, #1
    b.ne sum
work_end:
    cmp x0, #136
    b.ne wrong
pass:
    b .
wrong:
    b .
crashed:
    b .

    .data
table:
    .word 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16
