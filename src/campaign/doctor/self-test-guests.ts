/**
 * The self-test's program for each architecture, as machine code so that no cross compiler is needed.
 *
 * Each arms a timer, and its window then begins: it loads a word that should be 0, adds 1, stores it, and checks
 * that the result is 1. It checks that the timer has not fired yet, and waits until it has. It ends in a loop
 * `pass`, or in a loop `wrong` if a check fails. So memory or a timer that was not restored changes its ending.
 */
import type { ArchitectureName } from '../../qemu/architectures.js';

export interface SelfTestGuest {
  /** The key of a target that loads it. */
  loadedAs: 'kernel' | 'bios';
  image: Buffer;
  /** The register that holds the word, and the word's address. */
  register: string;
  word: number;
  start: number;
  pass: number;
  wrong: number;
}

/** Where in the window each program loads the word, adds to it, and checks it. */
export const STEP = { load: 0, add: 1, check: 3 } as const;

function words(...values: number[]): Buffer {
  return Buffer.from(Uint32Array.from(values).buffer);
}

function bytes(...instructions: string[]): Buffer {
  return Buffer.from(instructions.join(''), 'hex');
}

interface Firmware {
  /** Where the board starts it. */
  base: number;
  register: string;
  word: number;
  setUp: number[];
  window: number[];
  jumpToSelf: number;
}

function firmware({ base, register, word, setUp, window, jumpToSelf }: Firmware): SelfTestGuest {
  const start = base + 4 * setUp.length;
  const pass = start + 4 * window.length;
  const image = words(...setUp, ...window, jumpToSelf, jumpToSelf);
  return { loadedAs: 'bios', image, register, word, start, pass, wrong: pass + 4 };
}

const X86_BASE = 0x100000;
const X86_CODE = 0x100200;

/** These bytes mean the same in 32-bit and 64-bit mode. */
const X86_SET_UP = Buffer.concat([
  bytes('b030e643', 'b004e640', 'b000e640'), // the PIT fires once, after 4 ticks
  bytes('b011e620'), // the interrupt controller forgets what is pending
  bytes('bb00001800'), // ebx = 0x180000
]);
const X86_WINDOW = Buffer.concat([
  bytes('8b03', '83c001', '8903'), // mov (%ebx), %eax; add $1, %eax; mov %eax, (%ebx)
  bytes('83f801', '750e'), // cmp $1, %eax; jne wrong
  bytes('e420', 'a801', '7508'), // in $0x20, %al; test $1, %al; jnz wrong
  bytes('e420', 'a801', '74fa'), // wait: in $0x20, %al; test $1, %al; jz wait
]);

/** The parts of an x86_64 image that take it into 64-bit mode and to `X86_CODE`, by their addresses. */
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

function multiboot(register: string, entry: number, parts: [number, Buffer][] = []): SelfTestGuest {
  const magic = 0x1badb002;
  const hasAddresses = 0x10000;
  const header = words(magic, hasAddresses, -(magic + hasAddresses), X86_BASE, X86_BASE, 0, 0, entry);
  const code = Buffer.concat([X86_SET_UP, X86_WINDOW, bytes('ebfe', 'ebfe')]);
  const image = Buffer.concat([header], 0x4000);
  for (const [address, part] of [...parts, [X86_CODE, code] as const]) part.copy(image, address - X86_BASE);
  const start = X86_CODE + X86_SET_UP.length;
  const pass = start + X86_WINDOW.length;
  return { loadedAs: 'kernel', image, register, word: 0x180000, start, pass, wrong: pass + 2 };
}

const ARM = firmware({
  base: 0,
  register: 'r0',
  word: 0x4080_0000,
  setUp: [
    0xe3a00064, // mov r0, #100
    0xee0e0f13, // CNTV_TVAL = r0
    0xe3a00001, // mov r0, #1
    0xee0e0f33, // CNTV_CTL = r0
    0xe3001000, // movw r1, #0
    0xe3441080, // movt r1, #0x4080
  ],
  window: [
    0xe5910000, // ldr r0, [r1]
    0xe2800001, // add r0, r0, #1
    0xe5810000, // str r0, [r1]
    0xe3500001, // cmp r0, #1
    0x1a000006, // bne wrong
    0xee1e0f33, // r0 = CNTV_CTL
    0xe3100004, // tst r0, #4
    0x1a000003, // bne wrong
    0xee1e0f33, // wait: r0 = CNTV_CTL
    0xe3100004, // tst r0, #4
    0x0afffffc, // beq wait
  ],
  jumpToSelf: 0xeafffffe,
});

const AARCH64 = firmware({
  base: 0,
  register: 'x0',
  word: 0x4080_0000,
  setUp: [
    0xd2800c80, // mov x0, #100
    0xd51be300, // msr cntv_tval_el0, x0
    0xd2800020, // mov x0, #1
    0xd51be320, // msr cntv_ctl_el0, x0
    0xd2a81001, // mov x1, #0x40800000
  ],
  window: [
    0xf9400020, // ldr x0, [x1]
    0x91000400, // add x0, x0, #1
    0xf9000020, // str x0, [x1]
    0xf100041f, // cmp x0, #1
    0x540000c1, // b.ne wrong
    0xd53be320, // mrs x0, cntv_ctl_el0
    0x37100080, // tbnz w0, #2, wrong
    0xd53be320, // wait: mrs x0, cntv_ctl_el0
    0x3617ffe0, // tbz w0, #2, wait
  ],
  jumpToSelf: 0x14000000,
});

const RISCV = firmware({
  base: 0x8000_0000,
  register: 'a0',
  word: 0x8010_0000,
  setUp: [
    0x00100597, // auipc a1, 0x100
    0x02004637, // lui a2, 0x2004, which is mtimecmp
    0x01e00513, // li a0, 30
    0x00a62023, // sw a0, 0(a2)
    0x00062223, // sw zero, 4(a2)
  ],
  window: [
    0x0005a503, // lw a0, 0(a1)
    0x00150513, // addi a0, a0, 1
    0x00a5a023, // sw a0, 0(a1)
    0xfff50513, // addi a0, a0, -1
    0x00051c63, // bnez a0, wrong
    0x34402573, // csrr a0, mip
    0x00051863, // bnez a0, wrong
    0x34402573, // wait: csrr a0, mip
    0xfe050ee3, // beqz a0, wait
  ],
  jumpToSelf: 0x0000006f,
});

export const SELF_TEST_GUESTS: Readonly<Record<ArchitectureName, SelfTestGuest>> = {
  i386: multiboot('eax', X86_CODE),
  x86_64: multiboot('rax', 0x100020, ENTER_LONG_MODE),
  arm: ARM,
  aarch64: AARCH64,
  riscv32: RISCV,
  riscv64: RISCV,
};
