import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { atEveryInstruction, sweep } from '../../../src/inject/sweep.js';
import { endings, flip, PASS_OR_WRONG, workshop } from './guests.js';

const shop = workshop();
const built = shop.i386('endings.elf', 'endings.S');
const target = { kernel: 'endings.elf', start: 'begin', memory: 4, verdicts: PASS_OR_WRONG };
const PASS = PASS_OR_WRONG.slice(0, 1);
const FINE = 'undetected no-effect';

test('each way of ending is classified, and the next experiment is unharmed', async () => {
  await built;
  const prepared = await shop.prepared({
    ...target,
    'qemu-args': '-device isa-debug-exit,iobase=0xf4',
    verdicts: [
      ...PASS_OR_WRONG,
      { symbol: 'recover', outcome: 'recovering' },
      { serial: 'NO', outcome: 'segfault', cause: 'panic' },
      { serial: 'O', outcome: 'hang' },
      { output: 'differs', outcome: 'propagated' },
    ],
  });
  const expected = [
    ...[
      'segfault reset',
      'segfault power-off',
      'hang halt',
      'hang budget',
      'hang budget',
      'segfault power-off',
    ],
    ...['recovered recover', 'segfault panic', 'propagated wrong-output', 'propagated wrong'],
  ];
  const faults = expected.flatMap((_, bit) => [flip(0, 'ebx', bit), flip(0, 'esi', 0)]);
  expect(await endings(prepared, faults)).toEqual(expected.flatMap((ending) => [ending, FINE]));
});

test('the budget is exact, and an event can be given another outcome', async () => {
  await built;
  const verdicts = [...PASS, { event: 'power-off', outcome: 'ok' }];
  const prepared = await shop.prepared({ ...target, budget: 403, verdicts, 'fail-stop': 'triple_fault' });
  const replayTrace = await prepared.explain(flip(0, 'ebx', 4));
  expect(replayTrace.steps.map(({ after }) => after)).toEqual([403]);
  expect(replayTrace.serial).toBe('.'.repeat(100));
  const faults = [flip(0, 'ebx', 1), ...atEveryInstruction(prepared, 'fail-stop', 1)];
  expect(await endings(prepared, faults)).toEqual([FINE, 'segfault reset']);
});

test('a guest that makes QEMU abort is a segfault', async () => {
  await shop.cross('arm-none-eabi-', 'lockup', '-mcpu=cortex-m3', '-Ttext=0');
  const prepared = await shop.prepared({
    kernel: 'lockup.elf',
    machine: 'mps2-an385',
    start: 'begin',
    verdicts: PASS,
  });
  const [abort, next] = await sweep(prepared, [flip(0, 'r0', 0), flip(0, 'sp', 0)]);
  expect(abort.verdict).toMatchObject({
    outcome: 'segfault',
    cause: 'qemu-abort',
    detail: expect.stringContaining('Lockup'),
  });
  expect(next.verdict.outcome).toBe('undetected');

  // QEMU 7.2 cannot load a snapshot of this board.
  const board = await shop.prepared({
    kernel: 'lockup.elf',
    machine: 'lm3s6965evb',
    start: 'begin',
    verdicts: PASS,
  });
  expect(await endings(board, [flip(0, 'r0', 0), flip(0, 'r1', 0)])).toEqual(['segfault qemu-abort', FINE]);
});

test('exceptions without end are a hang, though no instruction runs', async () => {
  await shop.cross('riscv64-unknown-elf-', 'trap-loop', '-march=rv64i', '-n -Ttext=0x80000000');
  const prepared = await shop.prepared({
    kernel: 'trap-loop.elf',
    memory: 8,
    start: 'begin',
    registers: ['x10', 's0'],
    verdicts: PASS,
  });
  expect(prepared.space.registers.map(({ name }) => name)).toEqual(['fp', 'a0']);
  expect(await endings(prepared, [flip(0, 'a0', 63), flip(0, 'fp', 0)])).toEqual(['hang trap-loop', FINE]);
});

test('stops and checkpoints do not move the timer interrupts', async () => {
  await shop.i386('ticks.elf', 'ticks.S');
  const verdicts = [...PASS, { output: 'differs', outcome: 'propagated' }];
  const prepared = await shop.prepared({ ...target, kernel: 'ticks.elf', end: 'end', verdicts });
  expect(prepared.space.instructions).toBeGreaterThan(700_100);
  expect(new Set(await endings(prepared, atEveryInstruction(prepared, 'none', 12)))).toEqual(new Set([FINE]));
  const late = [flip(650_000, 'ebx', 0), flip(650_000, 'esi', 0)];
  expect(await endings(prepared, late)).toEqual(['propagated wrong-output', FINE]);
  expect(await endings(prepared, late, 'cold')).toEqual(['propagated wrong-output', FINE]);

  const handler = await shop.prepared({ ...target, kernel: 'ticks.elf', functions: 'tick', verdicts });
  expect(handler.space.instructions).toBe(prepared.space.instructions - 700_001);
  expect(handler.site(5)).toMatchObject({
    function: 'tick',
    file: expect.stringMatching(/ticks\.S$/),
    line: 30,
  });
});

test.each([
  [{ start: 'begun' }, /start: unknown symbol "begun" in endings.elf; did you mean "begin"/],
  [{ functions: ['nothing_like_it'] }, /functions: unknown symbol "nothing_like_it"/],
  [{ symbols: ['endings.elf', 'twin.elf'] }, /"begin" is ambiguous: 0x\w+ in endings.elf, 0x\w+ in twin.elf/],
  [{ arch: 'riscv64' }, /arch is riscv64, but endings.elf is for i386/],
  [{ arch: 'x86_64' }, /not in 64-bit mode at start: use arch: i386/],
  [{ kernel: 'absent.elf' }, /cannot read .*absent.elf: no such file/],
  [{ symbols: 'endings.S' }, /endings.S is not an ELF file/],
  [{ machine: 'toaster' }, /QEMU cannot start it: .*unsupported machine type.*\nSet machine to/s],
  [{ start: '0x100000000' }, /does not fit 32 bits/],
  [
    { start: 'unused' },
    /start, unused \(0x\w+\), is never reached: the guest reached pass, and then was still running/,
  ],
  [{ end: 'unused' }, /end, unused, is never reached after start: the guest reached pass first/],
  [{ end: 'begin' }, /the window is empty/],
  [{ functions: 'unused' }, /the window has no instruction of unused/],
  [{ registers: ['eaxx'] }, /unknown i386 register "eaxx"; did you mean "eax"/],
  [{ budget: 2 }, /golden run must reach ok, but its verdict is hang \(budget\).*set budget: 20\./s],
  [
    { budget: 1000, verdicts: [{ symbol: 'unused', outcome: 'ok' }] },
    /only spins, add the verdict \{ serial: "k", outcome: ok \} or \{ symbol: "pass", outcome: ok \}/,
  ],
  [
    { verdicts: [...PASS, { serial: 'k', outcome: 'propagated' }] },
    /verdict is propagated \(k\): .* printed "k".*give verdicts\[1\] a hit count/s,
  ],
])('%j is refused by name', async (change, message) => {
  await built;
  await shop.run('cp endings.elf twin.elf');
  await expect(shop.prepared({ ...target, ...change })).rejects.toMatchObject({
    name: 'UserError',
    message: expect.stringMatching(message),
  });
});

test('a golden run that is not repeatable is refused', async () => {
  await shop.i386('clock.elf', 'clock.S');
  const restless = { ...target, kernel: 'clock.elf', 'qemu-args': '-rtc clock=host' };
  await expect(shop.prepared(restless)).rejects.toThrow(/not repeatable/);
});

test('a changed multiboot module gets a golden run of its own', async () => {
  await shop.i386('modules.elf', 'modules.S');
  // The workshop's path has a space and a comma, at either of which QEMU would end a module's name.
  const [first, second] = [join(shop.folder, 'first'), join(shop.folder, 'second')];
  const modular = { ...target, kernel: 'modules.elf', 'qemu-args': ['-initrd', 'first a,,b,second'] };
  writeFileSync(first, 'x');
  writeFileSync(second, 'y');
  await shop.prepared(modular);
  writeFileSync(second, 'n');
  await expect(shop.prepared(modular)).rejects.toThrow(/its verdict is propagated/);
});
