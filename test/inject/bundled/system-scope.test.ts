import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { partAt } from '../../../src/analysis/injected-parts.js';
import { loadCampaign } from '../../../src/campaign/load.js';
import { runCampaign } from '../../../src/campaign/run.js';
import type { Manifest } from '../../../src/image/index.js';
import { bundledSpec } from '../../../src/inject/bundled/target/spec.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { withScope } from '../../../src/inject/space/scope.js';
import { atEveryInstruction, sweep } from '../../../src/inject/sweep.js';
import { type Fault, type Flip, type PreparedTarget, UNDETECTED } from '../../../src/inject/types.js';
import { compareRuns } from '../../../src/report/compare/compare.js';
import { loadReport } from '../../../src/report/data.js';
import { renderRun } from '../../../src/report/index.js';
import { withStore } from '../../../src/store/store.js';
import { hex } from '../../../src/support/hex.js';
import { bytesAt, readElf } from '../../../src/symbols/elf.js';
import { SERVICES } from '../../guest/boot.js';
import { liveFlips, preparedOf } from './subjects.js';

const folder = mkdtempSync(join(tmpdir(), 'superglue-scope-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function systemOf(image: string, variant = 'superglue'): Promise<PreparedTarget> {
  return prepareTarget(withScope(await bundledSpec(image, variant), 'system'));
}

function instructionsOf(prepared: PreparedTarget) {
  const manifest = prepared.recipe.settings.manifest as Manifest;
  return Array.from({ length: prepared.space.instructions }, (_, instruction) => {
    const site = prepared.site(instruction);
    return { ...site, instruction, part: partAt(manifest, Number(site.pc)) };
  });
}

test("the space is all of the window but the workload's own instructions", async () => {
  const [system, target] = [await systemOf('fs'), await preparedOf('fs')];
  const all = instructionsOf(system);
  expect([...new Set(all.map(({ part }) => part))].sort()).toEqual([
    'client stubs',
    'fs',
    'kernel',
    'sched',
    'storage',
  ]);
  expect(all.filter(({ part }) => part === 'fs')).toHaveLength(target.space.instructions);
  const stubs = all.filter(({ part }) => part === 'client stubs');
  expect(stubs.filter(({ file }) => file.includes('workloads/'))).toEqual([]);
  // The stubs copy arguments with the library's function.
  expect(stubs.map((each) => each.function)).toContain('memcpy');
});

test('a stop with no flip changes nothing, at any instruction of a call', async () => {
  const prepared = await systemOf('lock', 'hardened');
  const faults = atEveryInstruction(prepared, 'none').slice(0, 300);
  for (const { verdict } of await sweep(prepared, faults)) expect(verdict).toEqual(UNDETECTED);
});

test('every engine, in any order, gives the same verdicts, and dead flips are harmless', async () => {
  const prepared = await systemOf('lock');
  const faults = liveFlips(prepared, 60);
  const warm = await sweep(prepared, faults, 'warm');
  const causes = warm.map(({ verdict }) => verdict.cause);
  expect(causes).toEqual(expect.arrayContaining(['panic', 'page-fault', 'no-effect']));
  expect(await sweep(prepared, faults.toReversed(), 'warm')).toEqual(warm.toReversed());
  expect(await sweep(prepared, faults, 'snapshot')).toEqual(warm);
  expect(await sweep(prepared, faults.slice(0, 2), 'cold')).toEqual(warm.slice(0, 2));

  const dead = faults.flatMap((fault) =>
    prepared.space.registers
      .map(({ name }) => ({ location: name, bit: fault.flips[0].bit }))
      .filter((flip) => prepared.classOf(fault.instruction, flip).dead)
      .map((flip) => ({ ...fault, flips: [flip] })),
  );
  expect(dead.length).toBeGreaterThan(50);
  for (const { verdict } of await sweep(prepared, dead)) expect(verdict).toEqual(UNDETECTED);
});

function flipsOf(location: string, mask: bigint): Flip[] {
  const bits = Array.from({ length: 32 }, (_, bit) => bit);
  return bits.filter((bit) => (mask >> BigInt(bit)) & 1n).map((bit) => ({ location, bit }));
}

test('a kernel that loops is a hang, even with its own watchdog broken, and the next run is sound', async () => {
  const prepared = await systemOf('lock');
  const { instruction, pc } = instructionsOf(prepared).find((each) => each.function === 'kernel_invoke');
  const kernel = readElf(prepared.recipe.files.kernel.path);
  const at = (wanted: string): bigint => kernel.symbols.find(({ name }) => name === wanted).address;
  // Resuming the kernel ends in a jump through the saved eip, so this address jumps to itself for ever.
  const loop = flipsOf('eip', at('resume_kernel') ^ BigInt(pc));
  // The first instruction of the NMI's handler becomes a jump to itself too.
  const deaf = [0xeb, 0xfe].flatMap((byte, offset) => {
    const address = at('nmi_gate') + BigInt(offset);
    return flipsOf(hex(address), BigInt(byte ^ bytesAt(kernel, address, 1)[0]));
  });
  const faults = [loop, [...loop, ...deaf]].flatMap((flips): Fault[] => [
    { model: 'burst', instruction, flips },
    { model: 'none', instruction, flips: [] },
  ]);
  const hang = { outcome: 'hang', cause: 'budget' };
  expect((await sweep(prepared, faults)).map(({ verdict }) => verdict)).toEqual([
    hang,
    UNDETECTED,
    hang,
    UNDETECTED,
  ]);
});

test.each([
  ['lock', 'kernel', ['kernel-exception', 'passes-differ']],
  ['fs', 'client stubs', ['page-fault', 'passes-differ']],
  ['fs', 'storage', ['page-fault', 'passes-differ']],
])(
  'under hardened, %s survives flips in its %s, which often fail under superglue',
  async (image, part, causes) => {
    const verdicts = async (variant: string, count: number) => {
      const prepared = await systemOf(image, variant);
      const all = instructionsOf(prepared);
      const faults = liveFlips(prepared, 2000).filter(({ instruction }) => all[instruction].part === part);
      const spread = faults.filter((_, index) => index % Math.ceil(faults.length / count) === 0);
      return (await sweep(prepared, spread)).map(({ verdict }) => verdict);
    };
    const failed = ({ outcome }) => !['recovered', 'undetected'].includes(outcome);
    const hardened = await verdicts('hardened', 80);
    expect(hardened.filter(failed).length).toBeLessThanOrEqual(3);
    expect(hardened.map(({ cause }) => cause)).toEqual(expect.arrayContaining(causes));
    expect((await verdicts('superglue', 16)).filter(failed).length).toBeGreaterThan(3);
  },
);

test("the hardened kernel's gates survive a wild stack pointer", async () => {
  const prepared = await systemOf('lock', 'hardened');
  const gates = instructionsOf(prepared).filter(({ file }) => file?.endsWith('kernel-gates.S'));
  // Bit 27 leads nowhere, and bit 9 to memory that holds no frame.
  const faults = gates
    .slice(0, 40)
    .flatMap(({ instruction }) =>
      [9, 27].map((bit): Fault => ({ model: 'single-bit', instruction, flips: [{ location: 'esp', bit }] })),
    );
  const outcomes = (await sweep(prepared, faults)).map(({ verdict }) => verdict.outcome);
  expect(new Set(outcomes)).toEqual(new Set(['recovered', 'undetected']));
});

test.each(SERVICES)('%s: hardened runs at most 3.2 times the instructions of superglue', async (service) => {
  const count = async (variant: string) => (await systemOf(service, variant)).space.instructions;
  expect((await count('hardened')) / (await count('superglue'))).toBeLessThanOrEqual(3.2);
});

test('a wait that the alarm explains is not watched', async () => {
  const functions = instructionsOf(await systemOf('timer')).map((each) => each.function);
  expect(functions).toContain('sys_idle');
  expect(functions).not.toContain('sg_watch');
});

test('reports split the failing points, and a run is not compared with one of another scope', async () => {
  await withStore(join(folder, 'scope.db'), 'write', async (store) => {
    const run = (scope: 'target' | 'system') =>
      runCampaign(
        store,
        loadCampaign('system', { scope, targets: ['lock'], variants: ['superglue'], samples: 60 }),
        {
          jobs: 1,
        },
      );
    const [target, system] = [await run('target'), await run('system')];
    const [row] = loadReport(store, system).rows;
    const total = (key: string): number => row.parts.reduce((sum, part) => sum + part[key], 0);
    expect(total('injected')).toBe(60);
    expect(total('extrapolatedFailures')).toBeCloseTo(row.extrapolatedFailures);
    expect(row.parts[0]).toMatchObject({ part: 'kernel', isTarget: false });
    for (const format of ['text', 'md', 'html'] as const) {
      expect(renderRun(store, system, format)).toContain('by where the fault was injected');
      expect(renderRun(store, target, format)).not.toContain('by where the fault was injected');
    }
    expect(renderRun(store, system, 'text')).not.toContain('Paper');
    const comparison = compareRuns(
      { store, run: target, variant: null },
      { store, run: system, variant: null },
    );
    expect(comparison.rows).toMatchObject([
      { obstacle: 'the base has scope target and the candidate scope system' },
    ]);
  });
});

test('what the scope cannot cover is refused', async () => {
  const prepared = await systemOf('lock');
  expect(() => prepared.requireModel('memory-bit')).toThrow(
    /cannot take the model memory-bit; it takes single-bit/,
  );
  const file = join(folder, 'firmware.yaml');
  writeFileSync(
    file,
    'name: c\nscope: system\ntargets:\n  - { name: fw, kernel: a.elf, verdicts: [{ symbol: pass, outcome: ok }] }\n',
  );
  expect(() => loadCampaign(file)).toThrow(/scope system is for bundled images.*"fw"/);
});
