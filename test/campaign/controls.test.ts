import { afterEach, beforeEach, expect, test } from 'vitest';
import { compareCells } from '../../src/analysis/compare-cells.js';
import { dominantFunctionWarning } from '../../src/campaign/planning/dominant-function.js';
import { runCampaign } from '../../src/campaign/run.js';
import type { Fault, TargetSpec } from '../../src/inject/types.js';
import { loadReport } from '../../src/report/data.js';
import { renderRun } from '../../src/report/index.js';
import { Store } from '../../src/store/store.js';
import { scratchPaths } from '../store/synthetic.js';
import { fakeCampaign, fakeSpec, fakeTarget, leakyTarget } from './fake-subject.js';

const path = scratchPaths();
let store: Store;
beforeEach(() => {
  store = new Store(path(), 'write');
});
afterEach(() => store.close());

test('controls come first and then among the faults, each where the next fault strikes', async () => {
  const seen: Fault[] = [];
  const campaign = fakeCampaign({ samples: 600, models: ['all-registers'], prune: false }, ['a']);
  await runCampaign(store, campaign, {
    jobs: 1,
    prepare: async (recipe) => fakeTarget(recipe, (fault) => seen.push(fault)),
  });
  const places = seen.flatMap(({ model }, index) => (model === 'none' ? [index] : []));
  expect(places.map((place, earlier) => place - earlier)).toEqual([0, 4, 16, 64, 256, 512]);
  for (const place of places) expect(seen[place].instruction).toBe(seen[place + 1].instruction);
  expect(loadReport(store, store.runs.get(1)).rows[0].injected).toBe(600);
});

test('a failed control ends the run, marks the verdicts of its image, and bars resuming and comparing', async () => {
  const campaign = fakeCampaign({ prune: false });
  const prepare = async (recipe: TargetSpec) => leakyTarget(recipe, recipe.target === 'b' ? 230 : Infinity);
  const error = await runCampaign(store, campaign, { jobs: 1, prepare }).catch((thrown) => thrown);
  const { run, rows } = loadReport(store, store.runs.get(1));
  expect(run.status).toBe('failed');
  expect(rows.map(({ target, doubt }) => [target, doubt !== null])).toEqual([
    ['a', false],
    ['a', false],
    ['b', true],
    ['b', true],
  ]);
  expect(error.message).toMatch(/^a control failed on b \(base\) .* ended as hang \(budget\)/);
  expect(error.message).toContain(`in doubt (200 of single-bit, ${rows[3].injected} of all-registers)`);
  expect(renderRun(store, run, 'text')).toContain('b: These verdicts are in doubt');
  expect(compareCells(rows[2], rows[2]).obstacle).toContain('in doubt');
  await expect(runCampaign(store, campaign, { prepare, resume: true })).rejects.toThrow(
    'a control failed in it',
  );
});

test('an experiment of the none model is a control too', async () => {
  const prepare = async (recipe: TargetSpec) => leakyTarget(recipe, 2);
  await expect(runCampaign(store, fakeCampaign({ models: ['none'] }), { jobs: 1, prepare })).rejects.toThrow(
    'has stored no verdict for it',
  );
});

test.each([
  [1000, 510, /^idle runs 51% of/],
  [1e6, 9e5, /^idle runs (89|90)% of/],
  [1000, 500, /^$/],
  [100, 90, /^$/],
  [1000, 1000, /^$/],
])('a window of %i instructions, %i of them in one function', (instructions, idle, expected) => {
  const prepared = {
    recipe: fakeSpec(),
    space: { instructions, registers: [], memory: [] },
    site: (at: number) => ({
      pc: '0x0',
      function: at < idle ? 'idle' : `work${at % 2}`,
      file: null,
      line: null,
    }),
  };
  expect(dominantFunctionWarning(prepared).join()).toMatch(expected);
});
