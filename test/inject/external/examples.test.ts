import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { measureTargetSpeed } from '../../../src/bench/speed/target.js';
import { loadCampaign } from '../../../src/campaign/load.js';
import { runCampaign } from '../../../src/campaign/run.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { withStore } from '../../../src/store/store.js';
import { endings, flip, workshop } from './guests.js';

const shop = workshop('examples/targets');
beforeAll(() => shop.run('sh build.sh'));

const load = (name, overrides = {}) => loadCampaign(join(shop.folder, name), overrides);
const experimentsOf = (campaign) =>
  withStore(join(shop.folder, 'runs.db'), 'write', async (store) => {
    const run = await runCampaign(store, campaign, { jobs: 1 });
    return store.cells.ofRun(run.id).flatMap(({ id }) => [...store.experiments.ofCell(id)]);
  });

// At instruction 5 the first register holds the running value, and the second is unused.
test.each([
  ['i386', 8, 32, 'checksum.c', 'eax', 'ebp'],
  ['x86_64', 16, 64, 'checksum.c', 'rdi', 'r15'],
  ['cortex-m', 15, 32, 'arm.s', 'r0', 'r9'],
  ['cortex-a', 15, 32, 'arm.s', 'r0', 'lr'],
  ['aarch64', 32, 64, 'aarch64.s', 'x0', 'x30'],
  ['riscv32', 31, 32, 'riscv.s', 'a0', 't6'],
  ['riscv64', 31, 64, 'riscv.s', 'a0', 't6'],
])('the example campaign runs on %s', async (name, registers, bits, source, live, spare) => {
  const campaign = load('architectures.yaml', { targets: [name], samples: 10 });
  const experiments = await experimentsOf(campaign);
  expect(experiments).toHaveLength(20);
  for (const { site, verdict } of experiments) {
    expect(verdict.outcome).not.toBe('error');
    expect(site).toMatchObject({
      function: expect.any(String),
      file: join(shop.folder, source),
      line: expect.any(Number),
    });
  }
  const prepared = await prepareTarget(await campaign.targets[0].recipe('base'));
  expect(prepared.space.registers.map((register) => register.bits)).toEqual(Array(registers).fill(bits));
  const data = `0x${prepared.space.memory[0].start.toString(16)}`;
  const faults = [flip(5, live, 30), flip(5, spare, bits - 1)];
  const beforeReading = source === 'checksum.c' ? [] : [{ ...flip(0, data, 7), model: 'memory-bit' }];
  expect(await endings(prepared, [...faults, ...beforeReading])).toEqual([
    'propagated wrong',
    'undetected no-effect',
    ...beforeReading.map(() => 'propagated wrong'),
  ]);
});

test("a window of millions of instructions in Debian's OpenSBI can be sampled", async () => {
  const campaign = load('opensbi.yaml', { samples: 2, models: ['none'] });
  const experiments = await experimentsOf(campaign);
  expect(experiments.map(({ verdict }) => verdict.outcome)).toEqual(['undetected', 'undetected']);
  const prepared = await prepareTarget(await campaign.targets[0].recipe('base'));
  expect(prepared.space.instructions).toBeGreaterThan(1e6);
  const replayTrace = await prepared.explain(flip(prepared.space.instructions - 2000, 'sp', 40));
  expect(replayTrace.serial).toContain('OpenSBI v');
  expect(replayTrace.verdict.outcome).not.toBe('undetected');
});

test('real GDB, scripted, finds the same outcomes as every engine', async () => {
  await shop.run('sed -i s/all$/60/ i386.yaml');
  const options = { samples: 0, jobs: 1, snapshotSamples: 10, coldSamples: 4 };
  const { measurements } = await measureTargetSpeed(join(shop.folder, 'i386.yaml'), options, () => {});
  expect(measurements.map(({ labels, values }) => [labels.engine, values.differing])).toEqual(
    ['scripted', 'cold', 'snapshot', 'warm'].map((engine) => [engine, 0]),
  );
});

test('a model that the target cannot take is refused before a run is stored', async () => {
  const campaign = load('i386.yaml', { models: ['none', 'fail-stop'], samples: 1 });
  await withStore(join(shop.folder, 'refused.db'), 'write', async (store) => {
    await expect(runCampaign(store, campaign, { jobs: 1 })).rejects.toThrow(
      /needs the key fail-stop.*fault$/,
    );
    expect(store.runs.list()).toEqual([]);
  });
});
