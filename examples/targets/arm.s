@ Sums a table and checks the sum, on a Cortex-M (in Thumb) or a Cortex-A.
    .syntax unified
    .text
.ifdef CORTEX_M
    .thumb
    .word 0x20001000, _start + 1
    .rept 14
    .word crashed + 1
    .endr
.else
vectors:
    .rept 8
    b crashed
    .endr
.endif

    .globl _start
_start:
.ifndef CORTEX_M
    adr r0, vectors
    mcr p15, 0, r0, c12, c0, 0
.endif
work_begin:
    ldr r1, =table
    movs r0, #0
    movs r2, #16
sum:
    ldr r3, [r1], #4
    add r0, r0, r3
    subs r2, r2, #1
    bne sum
work_end:
    cmp r0, #136
    bne wrong
pass:
    b .
wrong:
    b .
crashed:
    b .

    .data
table:
    .word 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16
