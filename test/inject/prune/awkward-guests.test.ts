import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bundledSpec } from '../../../src/inject/bundled/target/spec.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { hex } from '../../../src/support/hex.js';
import { packagePath } from '../../../src/support/paths.js';
import { readElf } from '../../../src/symbols/elf.js';
import { THREE_ENDINGS } from '../external/firmware.js';
import { endings, flip, workshop } from '../external/guests.js';
import { compareWithBruteForce } from './brute-force.js';

const shop = workshop('test/inject/prune/fixtures');
copyFileSync(packagePath('test/inject/external/fixtures/multiboot.inc'), join(shop.folder, 'multiboot.inc'));
copyFileSync(packagePath('examples/targets/x86_64.S'), join(shop.folder, 'long-mode.S'));

async function riscv(bits: 32 | 64) {
  copyFileSync(join(shop.folder, 'riscv.s'), join(shop.folder, `riscv${bits}.s`));
  const assembler = `-march=rv${bits}imac_zicsr --defsym RV${bits}=1`;
  await shop.cross(
    'riscv64-unknown-elf-',
    `riscv${bits}`,
    assembler,
    `-m elf${bits}lriscv -n -Ttext=0x80000000 --no-warn-rwx-segments`,
  );
}

const RISCV = {
  registers: ['ra', 'a0', 'a1', 'a2'],
  memory: [
    ['entry', 4],
    ['cells', 12],
  ],
  keys: { memory: 16 },
};
/** `memory` lists the struck bytes, each stretch by its label and length. */
const GUESTS = {
  'cortex-m': {
    build: () => shop.cross('arm-none-eabi-', 'cortex-m', '-mcpu=cortex-m3', '-Ttext=0 -Tdata=0x20000000'),
    registers: ['r0', 'r1', 'r2', 'r3', 'lr'],
    memory: [['cells', 64]],
    keys: { machine: 'mps2-an385', semihosting: true },
    verdicts: [{ output: 'differs', outcome: 'propagated' }],
  },
  'cortex-a': {
    build: () => shop.cross('arm-none-eabi-', 'cortex-a', '-mcpu=cortex-a15', '-Ttext=0x40200000'),
    registers: ['r1', 'r2', 'r3', 'sp', 'lr'],
    memory: [['cells', 28]],
    keys: { memory: 16 },
  },
  aarch64: {
    build: () => shop.cross('aarch64-linux-gnu-', 'aarch64', '-g', '-Ttext=0x40200000 -Tdata=0x40300000'),
    registers: ['x1', 'x2', 'x3', 'sp'],
    memory: [
      ['cells', 24],
      ['request', 4],
    ],
    keys: { memory: 16 },
  },
  riscv32: { build: () => riscv(32), ...RISCV },
  riscv64: { build: () => riscv(64), ...RISCV },
  i386: {
    build: () => shop.i386('i386.elf', '-Wl,-N,--no-warn-rwx-segments i386.S'),
    registers: ['eax', 'ebx', 'ebp'],
    memory: [['cells', 32]],
    keys: { memory: 4 },
  },
  x86_64: {
    build: () => shop.x86('x86_64.elf', '-m64 -Wl,-Ttext-segment=0x100000 long-mode.S x86_64.S'),
    registers: ['rax', 'rbx', 'rcx', 'r9'],
    memory: [
      ['top_table', 2],
      ['cells', 12],
    ],
    keys: { memory: 16 },
  },
};

async function preparedFor(name: string) {
  const { build, registers, memory, keys, verdicts = [] } = GUESTS[name];
  await build();
  const { symbols } = readElf(join(shop.folder, `${name}.elf`));
  const regions = memory.map(([label, bytes]) => {
    const { address } = symbols.find((symbol) => symbol.name === label);
    return `${hex(address)}-${hex(address + BigInt(bytes - 1))}`;
  });
  return shop.prepared({
    ...{ name, kernel: `${name}.elf`, start: 'begin', end: 'end', budget: 200, registers, regions, ...keys },
    verdicts: [
      { symbol: 'pass', outcome: 'ok' },
      ...(name.includes('86')
        ? [{ event: 'exception', outcome: 'segfault' }]
        : [{ symbol: 'crashed', outcome: 'segfault' }]),
      { memory: 'cells', outcome: 'propagated' },
      ...registers.map((register) => ({ register, outcome: 'propagated' })),
      ...verdicts,
    ],
  });
}

describe.each(Object.keys(GUESTS))('on %s, pruning equals brute force at every point', (name) => {
  let prepared: ReturnType<typeof preparedFor> | undefined;

  test.each([
    ['of the registers', 'single-bit', 0.6],
    ['of memory', 'memory-bit', 0.7],
  ] as const)('%s', async (_, model, most) => {
    prepared ??= preparedFor(name);
    const { share, outcomes } = await compareWithBruteForce(await prepared, model);
    expect(outcomes).toEqual(expect.arrayContaining(['undetected', 'propagated']));
    expect(share).toBeLessThan(most);
  });
});

test('in a tail-predicated MVE loop, the low bits of lr choose the lanes of every vector instruction', async () => {
  await shop.cross('arm-none-eabi-', 'mve', '-march=armv8.1-m.main+mve', '-Ttext=0');
  const prepared = await shop.prepared({
    kernel: 'mve.elf',
    machine: 'mps3-an547',
    start: 'work_begin',
    end: 'work_end',
    registers: ['lr'],
    verdicts: THREE_ENDINGS,
  });
  const lastAdd = 5;
  expect(prepared.classOf(lastAdd, { location: 'lr', bit: 0 }).last).toBe(lastAdd);
  expect(await endings(prepared, [flip(lastAdd, 'lr', 0), flip(lastAdd + 1, 'lr', 0)])).toEqual([
    'propagated wrong',
    'undetected no-effect',
  ]);
});

// A flip in the page table ends in a triple fault. Whether QEMU reports that late is a race, hence the rounds.
test('the reset that follows a deciding exception does not reach the next experiment', async () => {
  const prepared = await preparedFor('x86_64');
  for (let round = 0; round < 10; round++)
    expect((await compareWithBruteForce(prepared, 'memory-bit')).outcomes).toContain('segfault');
});

test("in the bundled guest, pruning equals brute force at every point of a service's data", async () => {
  const prepared = await prepareTarget(
    await bundledSpec(join(shop.folder, 'counter.yaml'), 'superglue', { regions: ['state'] }),
  );
  const { share, outcomes } = await compareWithBruteForce(prepared, 'memory-bit');
  expect(outcomes).toEqual(expect.arrayContaining(['undetected', 'recovered', 'propagated']));
  expect(share).toBeLessThan(0.05);
});
