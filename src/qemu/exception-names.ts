/** What each family's faults are called, by the number that QEMU gives them. */

export const ARM_EXCEPTIONS: Readonly<Record<number, string>> = {
  1: 'undefined instruction',
  2: 'system call that cannot be taken',
  3: 'prefetch abort',
  4: 'data abort',
  7: 'breakpoint',
  8: 'bad return from an exception',
  17: 'no coprocessor',
  18: 'invalid state',
  19: 'stack overflow',
  22: 'unaligned access',
  23: 'division by zero',
};

export const RISCV_EXCEPTIONS: Readonly<Record<number, string>> = {
  0: 'misaligned instruction',
  1: 'instruction access fault',
  2: 'illegal instruction',
  3: 'breakpoint',
  4: 'misaligned load',
  5: 'load access fault',
  6: 'misaligned store',
  7: 'store access fault',
  12: 'instruction page fault',
  13: 'load page fault',
  15: 'store page fault',
};

export const X86_EXCEPTIONS: Readonly<Record<number, string>> = {
  0: 'divide error',
  1: 'debug trap',
  3: 'breakpoint',
  6: 'invalid opcode',
  8: 'double fault',
  12: 'stack fault',
  13: 'general protection',
  14: 'page fault',
};
