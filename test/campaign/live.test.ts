/** `sampling: live`, on a fake machine whose every fault can be listed. */
import { describe, expect, test } from 'vitest';
import { pointsOf, shareOf, summarizeCell } from '../../src/analysis/rates.js';
import { Census } from '../../src/campaign/planning/census.js';
import { planCell } from '../../src/campaign/planning/plan.js';
import { runCampaign } from '../../src/campaign/run.js';
import { formatFlips } from '../../src/inject/faults/flips.js';
import { FAULT_MODELS } from '../../src/inject/faults/models.js';
import { OUTCOMES } from '../../src/inject/types.js';
import { rowsOf } from '../../src/report/data.js';
import { scratchStores } from '../store/synthetic.js';
import { fakeCampaign, fakeTarget, fakeVerdict, INSTRUCTIONS } from './fake-subject.js';

const open = scratchStores();
const live = { seed: 1, samples: 40, prune: true, sampling: 'live' };
const plan = (model, options = {}, target = fakeTarget()) => planCell(target, model, { ...live, ...options });
const name = ({ instruction, flips }) => `${instruction} ${formatFlips(flips)}`;
const names = (planned) => [...planned.experiments()].map(({ fault }) => name(fault));
const isLive = (fault) => fakeVerdict(fault).outcome !== 'undetected';
const everyFault = (model) =>
  [...plan(model, { samples: 'all', prune: false }).experiments()].map(({ fault }) => fault);

/** Its first three bytes are the usual fake's, and nothing touches the rest. */
function withIdleMemory(recipe?, bytes = 20_000) {
  const target = fakeTarget(recipe);
  const { classOf } = target;
  target.space.memory.push({ start: 0x200000n, bytes });
  target.classOf = (instruction, flip) =>
    flip.location.startsWith('0x2')
      ? { first: 0, last: INSTRUCTIONS - 1, dead: true }
      : classOf(instruction, flip);
  // Controls execute some of the idle faults.
  const run = async (fault) =>
    fakeVerdict({ ...fault, flips: fault.flips.filter(({ location }) => !location.startsWith('0x2')) });
  return { ...target, open: async () => ({ engine: 'snapshot', run, close: async () => {} }) };
}

describe.each(['single-bit', 'burst', 'memory-bit'])('the census of %s', (model) => {
  const target = fakeTarget();
  const { list } = FAULT_MODELS[model].choices(target, {});
  // The low byte of each location has its own timeline, so that bundles differ.
  const classOf = (instruction, flips) =>
    target.classOf(instruction, flips.at(-1).bit < 8 ? flips[0] : { location: 'other' });
  const faultAt = ({ instruction, choice }) => ({ instruction, ...list.at(choice) });
  const ranked = (census) => [...census.at(Array(census.points).keys())].map(faultAt).map(name);
  const expected = everyFault(model)
    .filter(({ instruction, flips }) => !classOf(instruction, flips).dead)
    .map(name);

  test('gives each live point one rank', () => {
    expect(ranked(new Census(list, INSTRUCTIONS, classOf)).sort()).toEqual(expected.toSorted());
  });

  test('counts as live what it has no time to look at', () => {
    const census = new Census(list, INSTRUCTIONS, classOf, 9);
    const points = new Set(ranked(census));
    expect(points.size).toBe(census.points);
    expect(census.points).toBeGreaterThan(expected.length);
    expect(census.points).toBeLessThan(INSTRUCTIONS * list.count);
    expect(expected.filter((point) => !points.has(point))).toEqual([]);
    const classes = [...census.classes()];
    expect(classes.length).toBe(census.liveClasses);
    expect(classes.reduce((total, { weight }) => total + weight, 0)).toBe(census.points);
  });
});

test('the census does not walk a timeline that is not pruned', () => {
  const { list } = FAULT_MODELS['memory-bit'].choices(fakeTarget(), {});
  let lookups = 0;
  const census = new Census(list, 1e6, (last) => ++lookups && { last, dead: false });
  expect([census.points, lookups < 1000]).toEqual([24e6, true]);
});

test('a bit that every instruction touches is still walked to its end', () => {
  const { list } = FAULT_MODELS['memory-bit'].choices(fakeTarget(), {});
  expect(new Census(list, 200, (last) => ({ last, dead: last % 2 === 1 })).points).toBe(24 * 100);
});

test('samples are uniform over the live points, rise by instruction, and extend fewer', () => {
  const points = everyFault('memory-bit').filter(isLive).map(name);
  const counts = new Map(points.map((point) => [point, 0]));
  for (let seed = 0; seed < 300; seed++)
    for (const drawn of names(plan('memory-bit', { seed }))) counts.set(drawn, counts.get(drawn) + 1);
  const mean = (300 * 40) / points.length;
  const chiSquare = [...counts.values()].reduce((sum, count) => sum + (count - mean) ** 2 / mean, 0);
  expect(Math.abs(chiSquare - points.length)).toBeLessThan(4 * Math.sqrt(2 * points.length));
  expect(plan('memory-bit')).toMatchObject({ dead: 24 * INSTRUCTIONS - points.length, weight: 40 });

  const more = names(plan('memory-bit', { samples: 60 }));
  expect(more).toEqual(expect.arrayContaining(names(plan('memory-bit'))));
  expect(more).toEqual(more.toSorted((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10)));
});

test('a cell is exact just when its live classes fit the samples', () => {
  const all = [...plan('memory-bit', { samples: 'all' }).experiments()];
  const classes = all.filter(({ dead }) => !dead).length;
  expect([...plan('memory-bit', { samples: classes }).experiments()]).toEqual(all);
  expect(plan('memory-bit', { samples: classes - 1 }).exhaustive).toBe(false);
  expect(plan('skip', { samples: INSTRUCTIONS }).exhaustive).toBe(true);
  expect(plan('skip', { samples: INSTRUCTIONS, sampling: undefined }).exhaustive).toBe(false);
});

test.each([
  ['skip', {}],
  ['all-registers', {}],
  ['single-bit', { prune: false }],
])('%s with %o has no known dead faults, and is sampled uniformly', (model, options) => {
  expect(plan(model, options).dead).toBe(0);
  expect(names(plan(model, options))).toEqual(names(plan(model, { ...options, sampling: undefined })));
});

test('the dead faults that a plan leaves out can be drawn for controls', () => {
  const faults = plan('single-bit').unlisted(10);
  expect(faults.map(isLive)).toEqual(Array(10).fill(false));
  expect(plan('single-bit', { sampling: undefined }).unlisted(10)).toEqual([]);
});

function rowOfPlan(planned) {
  const tallies = [...planned.experiments()].map(({ fault, weight }) => ({ ...fakeVerdict(fault), weight }));
  return summarizeCell({ ...planned, planned: planned.weight }, tallies);
}

test('over 1,000 seeds, intervals cover the exact figures 93 to 97% of the time', () => {
  const exact = rowOfPlan(plan('single-bit', { samples: 'all' }));
  const rows = Array.from({ length: 1000 }, (_, seed) =>
    rowOfPlan(plan('single-bit', { seed, samples: 100 })),
  );
  const covered = (field) =>
    rows.filter(
      (row) => row[`${field}Interval`].low <= exact[field] && exact[field] <= row[`${field}Interval`].high,
    ).length;
  for (const field of ['extrapolatedFailures', 'recovery']) {
    expect(covered(field)).toBeGreaterThanOrEqual(930);
    expect(covered(field)).toBeLessThanOrEqual(970);
  }
  // Every live fault of the fake has an effect.
  expect(rows[0].activation).toBeCloseTo(exact.activation, 12);
  expect(rows[0].activationInterval.high).toBeCloseTo(exact.activation, 12);
  expect(shareOf(rows[0], 'undetected')).toBeCloseTo(shareOf(exact, 'undetected'), 12);
  expect(OUTCOMES.reduce((total, outcome) => total + shareOf(rows[0], outcome), 0)).toBeCloseTo(1, 12);
});

test('an exact cell with much idle memory stores only its live classes, and has the row of samples: all', async () => {
  const store = open();
  const run = async (options) => {
    const campaign = fakeCampaign({ models: ['memory-bit'], ...options }, ['a']);
    return rowsOf(
      store,
      await runCampaign(store, campaign, { jobs: 1, prepare: async (recipe) => withIdleMemory(recipe) }),
    )[0];
  };
  const row = await run({ sampling: 'live' });
  const small = rowOfPlan(plan('memory-bit', { samples: 'all' }));
  const idle = 20_000 * 8 * INSTRUCTIONS;
  expect(row).toMatchObject({
    exhaustive: true,
    complete: true,
    injected: small.space + idle,
    planned: small.space + idle,
    undetected: small.undetected + idle,
    hang: small.hang,
    extrapolatedFailures: small.failures,
    activation: small.activated / (small.space + idle),
  });
  expect(pointsOf(row, row.hang)).toBe(small.hang);
  expect([...store.experiments.ofCell(1)].length).toBe(row.executed);
});

test('a run resumes to the same experiments, and not under the other sampling', async () => {
  const store = open();
  const campaign = fakeCampaign({ sampling: 'live', samples: 100, models: ['single-bit'] });
  const run = (options = {}, changes = {}) =>
    runCampaign(
      store,
      { ...campaign, ...changes },
      { jobs: 2, prepare: async (recipe) => fakeTarget(recipe), ...options },
    );
  const experiments = ({ id }) =>
    store.cells
      .ofRun(id)
      .flatMap((cell) => [...store.experiments.ofCell(cell.id)].map(({ id, cellId, ...row }) => row));
  const whole = await run();
  const stop = new AbortController();
  const cut = await run({ signal: stop.signal, onProgress: ({ done }) => done > 0 && stop.abort() });
  expect(cut.status).toBe('interrupted');
  expect(rowsOf(store, cut)[0]).toMatchObject({ complete: false, extrapolatedFailures: null });
  await expect(run({ resume: true }, { sampling: undefined })).rejects.toThrow('sampling was live');
  const unpruned = async (recipe) => ({ ...fakeTarget(recipe), classOf: (last) => ({ last, dead: false }) });
  await expect(run({ resume: true, prepare: unpruned })).rejects.toThrow('golden run of a (base) changed');
  expect(experiments(await run({ resume: true }))).toEqual(experiments(whole));
  expect(rowsOf(store, cut)).toEqual(rowsOf(store, whole));
});
