/** The newer models on the architectures that plain-gdb.test.ts leaves out. */
import { expect, test } from 'vitest';
import { sweep } from '../../../src/inject/sweep.js';
import type { Fault } from '../../../src/inject/types.js';
import { PASS_OR_WRONG, workshop } from '../external/guests.js';
import { drawn } from './guests.js';

const shop = workshop('examples/targets');

test.each([
  ['x86_64', 'rip', 'xmm15'],
  ['cortex-a', 'pc', 's31'],
  ['aarch64', 'pc', 'd31'],
  ['riscv64', 'pc', 'f31'],
])('on %s, a skip is a jump past the instruction, and the engines agree', async (guest, pc, float) => {
  await shop.run(`sh build.sh ${guest}`);
  const prepared = await shop.prepared({
    kernel: `build/${guest}.elf`,
    memory: 16,
    start: 'work_begin',
    end: 'work_end',
    registers: ['general', 'pc', float],
    verdicts: [...PASS_OR_WRONG, ...(guest === 'x86_64' ? [] : [{ symbol: 'crashed', outcome: 'segfault' }])],
  });
  const outcomes = async (faults: Fault[], engine?) =>
    (await sweep(prepared, faults, engine)).map(({ verdict }) => verdict.outcome);

  // Not `__data_start` or another of the linker's marks at the same address.
  if (guest !== 'x86_64')
    expect((await prepared.memoryGuide()).nameOf(prepared.space.memory[0].start)).toBe('table');

  const skips = drawn(prepared, 'skip', 20);
  const jumps = skips.map(({ instruction }): Fault => {
    const from = Number(prepared.site(instruction).pc);
    const mask = from ^ (from + prepared.lengthOf(instruction));
    const bits = Array.from({ length: 16 }, (_, bit) => bit).filter((bit) => (mask >> bit) & 1);
    return { model: 'burst', instruction, flips: bits.map((bit) => ({ location: pc, bit })) };
  });
  const skipped = await outcomes(skips);
  expect(skipped).toEqual(await outcomes(jumps));
  expect(skipped).toContain('propagated');

  const faults = (['instruction-bit', 'double', 'stuck-at'] as const).flatMap((model) =>
    drawn(prepared, model, 4),
  );
  expect(await outcomes(faults, 'snapshot')).toEqual(await outcomes(faults));
});
