/** Rare turns in making a fault. */
import { expect, test } from 'vitest';
import { sweep } from '../../../src/inject/sweep.js';
import { endings, flip } from '../external/guests.js';
import { ENDINGS, HARMLESS, memoryFlip, proofShop, skip, WRONG } from './guests.js';

const shop = proofShop();

test('a changed instruction whose end cannot be fetched is a crash, and no error', async () => {
  const verdicts = [ENDINGS[0], { symbol: 'crashed', outcome: 'segfault' }];
  const prepared = await shop.riscv('end-of-page.s', { start: 'work_begin', verdicts });
  const longer = { model: 'instruction-bit', instruction: 0, flips: [{ location: 'instruction', bit: 0 }] };
  const [{ verdict }] = await sweep(prepared, [longer]);
  expect(verdict).toMatchObject({ outcome: 'segfault', cause: 'crashed', detectionLatency: 0 });
});

test('and so is one at the end of RAM, at which some QEMUs abort', async () => {
  const verdicts = [ENDINGS[0], { symbol: 'crashed', outcome: 'segfault' }];
  const prepared = await shop.riscv(
    'end-of-page.s',
    { start: 'work_begin', verdicts },
    '-Wl,-Ttext=0x80000000,--section-start=.last=0x80fff000 -Wa,--defsym,UNGUARDED=1',
  );
  const longer = { model: 'instruction-bit', instruction: 0, flips: [{ location: 'instruction', bit: 0 }] };
  expect(await endings(prepared, [longer])).toEqual([
    expect.stringMatching(/^segfault (crashed|qemu-abort)$/),
  ]);
});

test('a skip lasts for one execution, and a stuck bit outlasts a store', async () => {
  const verdicts = [...ENDINGS, { symbol: 'never_added', outcome: 'segfault' }];
  const prepared = await shop.cortexM('two-rounds.s', { start: 'work_begin', verdicts });
  const faults = [skip(0), memoryFlip(0, 0x20000000), memoryFlip(0, 0x20000000, 0, 'stuck-at')];
  expect(await endings(prepared, faults)).toEqual([WRONG, HARMLESS, WRONG]);
});

const constantAt = (address: number) =>
  shop.cortexM(
    'flash-fault-healed-by-reset.s',
    { regions: ['calibration'], verdicts: [ENDINGS[0], { event: 'reset', outcome: 'recovering' }] },
    `-mcpu=cortex-m3 -Wl,-Ttext=0,--section-start=.rodata=0x${address.toString(16)}`,
  );

test('a reset mends a constant that is loaded into RAM', async () => {
  expect(await endings(await constantAt(0x20000000), [memoryFlip(0, 0x20000000)])).toEqual([
    'recovered reset',
  ]);
});

test('a reset mends a variable beside a function, in RAM that lies below the usual addresses', async () => {
  const prepared = await shop.cortexM(
    'beside-ram-function.s',
    { verdicts: [ENDINGS[0], { event: 'reset', outcome: 'recovering' }] },
    '-mcpu=cortex-m3 -Wl,-Ttext=0,--section-start=.ram=0x10000',
  );
  expect(await endings(prepared, [memoryFlip(0, 0x10000)])).toEqual(['recovered reset']);
});

test('an image that writes its own flash is still known by its ELF file', async () => {
  await shop.run('arm-none-eabi-gcc -nostdlib -mcpu=cortex-m3 -Wl,-Ttext=0 -o own.elf writes-own-flash.s');
  await shop.run('arm-none-eabi-objcopy -O binary own.elf own.bin');
  const prepared = await shop.prepared({
    kernel: 'own.bin',
    symbols: ['own.elf'],
    machine: 'mps2-an385',
    end: 'work_end',
    verdicts: ENDINGS,
  });
  expect(await endings(prepared, [flip(2, 'r2', 0)])).toEqual([WRONG]);
});

test('faults in flash do not pile up from one experiment to the next', async () => {
  const afterItsRead = Array(60).fill(memoryFlip(2, 0x1000));
  expect(await endings(await constantAt(0x1000), afterItsRead)).toEqual(Array(60).fill(HARMLESS));
});

test("a program counter that lands on a verdict's place meets it at once", async () => {
  const verdicts = [ENDINGS[0], { symbol: 'never', outcome: 'segfault' }];
  const prepared = await shop.cortexM('counted-hit.s', {
    start: 'work_begin',
    'fail-stop': 'never',
    verdicts,
  });
  const [{ verdict }] = await sweep(prepared, [{ model: 'fail-stop', instruction: 0, flips: [] }]);
  expect(verdict).toMatchObject({ outcome: 'segfault', detectionLatency: 0 });
});

test('a run does not rejoin the golden run while a hit count differs', async () => {
  const verdicts = [ENDINGS[0], { symbol: 'retry', hit: 2, outcome: 'propagated' }];
  const prepared = await shop.cortexM('counted-hit.s', { start: 'work_begin', verdicts });
  expect(await endings(prepared, [flip(0, 'r1', 0), flip(0, 'r0', 0)], 'warm')).toEqual([
    HARMLESS,
    'propagated retry',
  ]);
});
