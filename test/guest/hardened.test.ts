import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { drawsFor } from '../../src/campaign/planning/random.js';
import { buildImage } from '../../src/image/index.js';
import { atEveryInstruction, sweep } from '../../src/inject/sweep.js';
import type { Fault, PreparedTarget } from '../../src/inject/types.js';
import { hex } from '../../src/support/hex.js';
import { readElf } from '../../src/symbols/elf.js';
import { liveFlips, preparedOf } from '../inject/bundled/subjects.js';
import { boot, fixture, SERVICES, STORM } from './boot.js';

const AWKWARD = fixture('awkward');

/** The faults that ended neither harmlessly nor in a recovery, and the causes of those that were recovered. */
async function outcomesOf(prepared: PreparedTarget, faults: Fault[]) {
  const results = await sweep(prepared, faults);
  const recovered = results.filter(({ verdict }) => verdict.outcome === 'recovered');
  return {
    failures: results.filter(({ verdict }) => !['recovered', 'undetected'].includes(verdict.outcome)),
    causes: recovered.map(({ verdict }) => verdict.cause),
  };
}

describe.each(SERVICES)('%s', (service) => {
  test('survives 300 crashes in one boot, and leaks nothing', async () => {
    expect(await boot(`${service}-hard`, 'hardened', { defines: STORM })).toBe('passed');
  });

  test('recovers from crashes all along its run, and lets no flip through', async () => {
    const prepared = await preparedOf(service, 'hardened');
    const crashes = await outcomesOf(prepared, atEveryInstruction(prepared, 'fail-stop', 150));
    expect(crashes.causes).toHaveLength(150);
    const { failures, causes } = await outcomesOf(prepared, liveFlips(prepared, 250));
    expect(failures).toEqual([]);
    expect(causes).toContain('copies-differ');
  });
});

test('the same kind of flips does get through without the second copy', async () => {
  const prepared = await preparedOf('fs');
  expect((await outcomesOf(prepared, liveFlips(prepared, 250))).failures.length).toBeGreaterThan(10);
});

test('no flip in the code of the sync points gets through', async () => {
  const prepared = await preparedOf('timer', 'hardened');
  const latest = new Map<string, number>();
  for (let instruction = 0; instruction < prepared.space.instructions / 2; instruction++) {
    const { pc, file } = prepared.site(instruction);
    if (/^harness\/hardened\//.test(file ?? '')) latest.set(pc, instruction);
  }
  const functions = [...latest.values()].map((instruction) => prepared.site(instruction).function);
  expect(functions).toEqual(
    expect.arrayContaining(['sg_call_entry', 'sg_second_call_entry', 'sg_meet_invoke_1', 'sg_meet_agree']),
  );
  // Bit 12 of a stack pointer leads from one copy's stack to the other's.
  const flips = prepared.space.registers.flatMap(({ name }) =>
    [2, 12].map((bit) => ({ location: name, bit })),
  );
  const faults = [...latest.values()]
    .sort((a, b) => a - b)
    .flatMap((instruction) =>
      flips
        .filter((flip) => prepared.classOf(instruction, flip).last === instruction)
        .map((flip): Fault => ({ model: 'single-bit', instruction, flips: [flip] })),
    );
  expect((await outcomesOf(prepared, faults)).failures).toEqual([]);
});

describe('a service with pointers for descriptors, padding, in/out buffers and long argument lists', () => {
  test('runs unchanged, and lets no flip through', async () => {
    const prepared = await preparedOf(AWKWARD, 'hardened');
    const { failures, causes } = await outcomesOf(prepared, liveFlips(prepared, 800));
    expect(failures).toEqual([]);
    expect(causes).toContain('copies-differ');
  });

  test("notices damage to either copy's data", async () => {
    const prepared = await preparedOf(AWKWARD, 'hardened');
    const { symbols } = Object.values(prepared.recipe.files)
      .map(({ path }) => readElf(path))
      .find((elf) => elf.symbols.some(({ name }) => name === 'tallies'));
    const marks = symbols.filter(({ name }) => name === 'mark');
    expect(marks).toHaveLength(2);
    const instruction = drawsFor('marks')(prepared.space.instructions);
    const faults = marks.map(
      ({ address }): Fault => ({
        model: 'memory-bit',
        instruction,
        flips: [{ location: hex(address), bit: 0 }],
      }),
    );
    expect(await outcomesOf(prepared, faults)).toEqual({
      failures: [],
      causes: ['copies-differ', 'copies-differ'],
    });
  });

  test('writes once to the pages that it shares', async () => {
    // The golden run is refused if the copies ever differ.
    const prepared = await preparedOf(AWKWARD, 'hardened', { defines: { SHARES_PAGES: 1 } });
    expect((await outcomesOf(prepared, liveFlips(prepared, 100))).failures).toEqual([]);
  });
});

test.each([
  [2, 'spins'],
  [3, 'spins while calling another component'],
])('%i: a service that %s is rebooted, and the call takes effect once', async (BUG) => {
  expect(await boot(fixture('flaky'), 'hardened', { defines: { BUG } })).toBe(
    'knock 1\nknock 2\nreboots 1\npassed',
  );
});

test.each(['replay', 'pipe', 'tenant'])(
  "the %s service of the compiler's tests runs unchanged",
  async (name) => {
    const composition = join(import.meta.dirname, '../idl/fixtures/services', name, `${name}.yaml`);
    expect(await boot(composition, 'hardened')).toBe('passed');
  },
);

test('a service with a device is refused, with the remedy', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-hardened-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'driver.yaml');
  writeFileSync(
    file,
    'components:\n  lock: { use: lock, interrupts: [device], device: { address: 0xfeb00000, irq: 5 } }\n',
  );
  await expect(buildImage(file, 'hardened')).rejects.toThrow(/"lock" cannot be hardened.*atomic component/);
});
