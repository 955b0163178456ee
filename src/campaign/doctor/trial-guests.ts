/**
 * The smallest image of each architecture, as machine code so that no cross compiler is needed. Each sets a
 * register to 1, compares it with 1, and branches to a loop `wrong` if they differ. Otherwise it ends in a loop `pass`.
 */
import type { ArchitectureName } from '../../qemu/architectures.js';

export interface TrialGuest {
  /** The key of a target that loads it. */
  loadedAs: 'kernel' | 'bios';
  image: Buffer;
  register: string;
  start: number;
  pass: number;
  wrong: number;
}

function words(...values: number[]): Buffer {
  return Buffer.from(Uint32Array.from(values).buffer);
}

/** Five instructions of four bytes each, which the board starts at `start`. */
function firmware(start: number, register: string, code: number[]): TrialGuest {
  return { loadedAs: 'bios', image: words(...code), register, start, pass: start + 12, wrong: start + 16 };
}

function bytes(...instructions: string[]): Buffer {
  return Buffer.from(instructions.join(''), 'hex');
}

const X86_BASE = 0x100000;
const X86_START = 0x100200;

/** The parts of an x86_64 image that take it into 64-bit mode and to `X86_START`, by their addresses. */
const ENTER_LONG_MODE: [number, Buffer][] = [
  [
    0x100020,
    Buffer.concat([
      bytes('b800101000', '0f22d8'), // cr3 = 0x101000
      bytes('b820000000', '0f22e0'), // cr4 = PAE
      bytes('b9800000c0', 'b800010000', '31d2', '0f30'), // EFER = long mode
      bytes('b801000080', '0f22c0'), // cr0 = paging and protection
      bytes('0f011500011000', 'ea000210000800'), // lgdt 0x100100; ljmp $8, $0x100200
    ]),
  ],
  // The descriptor table. Its unused first entry holds its own limit and address.
  [0x100100, bytes('0f00000110000000', 'ffff0000009baf00')],
  // Page tables that map the first 2 MiB.
  [0x101000, words(0x102003)],
  [0x102000, words(0x103003)],
  [0x103000, words(0x83)],
];

function multiboot(register: string, entry: number, setUp: [number, Buffer][] = []): TrialGuest {
  const [magic, hasAddresses] = [0x1badb002, 0x10000];
  const header = words(magic, hasAddresses, -(magic + hasAddresses), X86_BASE, X86_BASE, 0, 0, entry);
  // mov $1, %eax; cmp $1, %eax; jne wrong; pass: jmp pass; wrong: jmp wrong
  const code = bytes('b801000000', '83f801', '7502', 'ebfe', 'ebfe');
  const image = Buffer.concat([header], 0x4000);
  for (const [address, part] of [...setUp, [X86_START, code] as const]) part.copy(image, address - X86_BASE);
  return {
    loadedAs: 'kernel',
    image,
    register,
    start: X86_START,
    pass: X86_START + 10,
    wrong: X86_START + 12,
  };
}

// li a0, 1; addi a0, a0, -1; bnez a0, wrong; pass: j pass; wrong: j wrong
const RISCV = firmware(0x8000_0000, 'a0', [0x00100513, 0xfff50513, 0x00051463, 0x0000006f, 0x0000006f]);

export const TRIAL_GUESTS: Readonly<Record<ArchitectureName, TrialGuest>> = {
  i386: multiboot('eax', X86_START),
  x86_64: multiboot('rax', 0x100020, ENTER_LONG_MODE),
  // mov r0, #1; cmp r0, #1; bne wrong; pass: b pass; wrong: b wrong
  arm: firmware(0, 'r0', [0xe3a00001, 0xe3500001, 0x1a000000, 0xeafffffe, 0xeafffffe]),
  // mov x0, #1; cmp x0, #1; b.ne wrong; pass: b pass; wrong: b wrong
  aarch64: firmware(0, 'x0', [0xd2800020, 0xf100041f, 0x54000041, 0x14000000, 0x14000000]),
  riscv32: RISCV,
  riscv64: RISCV,
};
