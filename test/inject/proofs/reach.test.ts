/** A fault reaches its memory or its code, whatever the MPU, the security state and the page tables allow the guest. */
import { expect, test } from 'vitest';
import { readElf } from '../../../src/symbols/elf.js';
import { endings, flip } from '../external/guests.js';
import { ENDINGS, HARMLESS, memoryFlip, proofShop, skip, WINDOW, WRONG } from './guests.js';

const shop = proofShop();
const addressOf = (file, name) =>
  readElf(`${shop.folder}/${file}`).symbols.find((each) => each.name === name).address;

test('a skip is made in a page that begins with a region which the MPU forbids', async () => {
  const prepared = await shop.cortexM('skip-not-made-under-mpu.s', { ...WINDOW, 'boot-budget': 2000 });
  expect(prepared.space.instructions).toBe(2);
  for (const engine of ['warm', 'snapshot', 'cold'])
    expect(await endings(prepared, [skip(0), skip(1)], engine)).toEqual([WRONG, WRONG]);
});

test("the variables after an MPU's guard region take faults", async () => {
  const prepared = await shop.cortexM('mpu-stack-guard.s', { ...WINDOW, regions: ['limit'] });
  expect(
    await endings(
      prepared,
      [1, 2].map((at) => memoryFlip(at, 0x20000020)),
    ),
  ).toEqual([WRONG, HARMLESS]);
});

test("a kernel's variable takes faults while an unprivileged task runs", async () => {
  const prepared = await shop.cortexM('mpu-unprivileged-task.s', WINDOW);
  const faults = ['memory-bit', 'stuck-at'].map((model) => memoryFlip(10, 0x20000000, 0, model));
  expect(await endings(prepared, faults)).toEqual([WRONG, WRONG]);
});

test("memory of both of a Cortex-M's worlds takes faults", async () => {
  const flags = '-mcpu=cortex-m33 -Wl,-Ttext=0x10000000,-Tbss=0x38200000,--section-start=.shared=0x28000000';
  const prepared = await shop.cortexM('trustzone.s', { ...WINDOW, machine: 'mps2-an505' }, flags);
  const faults = [
    memoryFlip(0, 0x28000000),
    memoryFlip(0, 0x38200000),
    memoryFlip(0, 0x28000000, 0, 'stuck-at'),
  ];
  expect(await endings(prepared, faults)).toEqual([WRONG, WRONG, WRONG]);
});

test("AArch64's secure RAM takes faults while the normal world runs", async () => {
  const prepared = await shop.aarch64(
    'secure-ram',
    { ...WINDOW, machine: 'virt,secure=on' },
    ' -Tbss=0xe000000',
  );
  expect(await endings(prepared, [memoryFlip(0, 0xe000000), memoryFlip(1, 0xe000000)])).toEqual([
    WRONG,
    WRONG,
  ]);
});

test('on AArch64, code that a task may only execute is skipped, and data that it may not read is flipped', async () => {
  const prepared = await shop.aarch64('execute-only-aarch64', { ...WINDOW, regions: ['quota'] });
  const quota = memoryFlip(0, addressOf('execute-only-aarch64.elf', 'quota'));
  expect(await endings(prepared, [skip(0), skip(1), quota])).toEqual([WRONG, WRONG, WRONG]);
});

test('and on RISC-V', async () => {
  const prepared = await shop.riscv('execute-only-riscv.s', { start: 'work_begin', verdicts: ENDINGS });
  const quota = memoryFlip(1, addressOf('execute-only-riscv.s.elf', 'quota'));
  expect(await endings(prepared, [skip(1), skip(2), quota])).toEqual([WRONG, WRONG, WRONG]);
});

test('a fault in flash outlasts a reset, and not the experiment', async () => {
  const verdicts = [
    ENDINGS[0],
    { event: 'reset', outcome: 'recovering' },
    { event: 'reset', hit: 3, outcome: 'hang', cause: 'boot-loop' },
  ];
  const source = 'flash-fault-healed-by-reset.s';
  const prepared = await shop.cortexM(source, { end: 'work_end', regions: ['calibration'], verdicts });
  const faults = [memoryFlip(0, addressOf(`${source}.elf`, 'calibration')), flip(1, 'r1', 2)];
  for (const engine of ['warm', 'snapshot'])
    expect(await endings(prepared, faults, engine)).toEqual(['hang boot-loop', 'recovered reset']);
});

test("a read of a board's reserved addresses is a bad access, and one of a device is not", async () => {
  const verdicts = [ENDINGS[0], { event: 'bad-access', outcome: 'segfault' }];
  const flags = '-mcpu=cortex-m3 -Wl,-e,boot,--section-start=.vectors=0,-Ttext=0x100';
  const prepared = await shop.cortexM('reserved-read.S', { start: 'begin', end: 'end', verdicts }, flags);
  expect(
    await endings(
      prepared,
      [23, 25, 28, 30].map((bit) => flip(0, 'r0', bit)),
    ),
  ).toEqual([...Array(3).fill('segfault bad-access'), HARMLESS]);
});

test('a page table that is used again is not taken for its old owner', async () => {
  for (const [name, rounds] of Object.entries({ first: 3, second: 50 })) {
    await shop.cross('riscv64-unknown-elf-', 'program', `--defsym ROUNDS=${rounds}`, '-Ttext=0x10000');
    await shop.run(`riscv64-unknown-elf-objcopy -O binary program.elf ${name}.bin`);
    await shop.run(`cp program.elf ${name}.elf`);
  }
  const target = { component: 'first.elf', start: '0x10000', verdicts: [{ exit: 0, outcome: 'ok' }] };
  expect((await shop.riscv('reused-table.s', target)).space.instructions).toBe(1 + 2 * 3 + 1);
});
