# Sums a table and checks the sum, on RV32 or RV64.
    .option norelax
    .text
    .globl _start
_start:
    la t0, crashed
    csrw mtvec, t0
work_begin:
    la a1, table
    li a0, 0
    li a2, 16
sum:
    lw a3, 0(a1)
    addi a1, a1, 4
    add a0, a0, a3
    addi a2, a2, -1
    bnez a2, sum
work_end:
    li t0, 136
    bne a0, t0, wrong
pass:
    j .
wrong:
    j .
    .org 64 # mtvec needs an aligned address
crashed:
    j .

    .data
    .balign 4
table:
    .word 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16
