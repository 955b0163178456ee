import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { compareCells } from '../../src/analysis/compare-cells.js';
import { dominantFunctionWarning } from '../../src/campaign/planning/dominant-function.js';
import { runCampaign } from '../../src/campaign/run.js';
import type { Fault, TargetSpec } from '../../src/inject/types.js';
import { loadReport } from '../../src/report/data.js';
import { renderRun } from '../../src/report/index.js';
import { Store } from '../../src/store/store.js';
import { scratchPaths } from '../store/synthetic.js';
import {
  fakeCampaign,
  fakeSpec,
  fakeTarget,
  fakeVerdict,
  INSTRUCTIONS,
  leakyTarget,
} from './fake-subject.js';

const path = scratchPaths();
let store: Store;
beforeEach(() => {
  store = new Store(path(), 'write');
});
afterEach(() => store.close());

test('controls come first and then among the faults, each where the next fault is injected', async () => {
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

test('the controls that passed are counted with their cell', async () => {
  const campaign = fakeCampaign({ models: ['single-bit'], samples: 300, prune: false }, ['a']);
  const run = await runCampaign(store, campaign, { jobs: 1, prepare: async (recipe) => fakeTarget(recipe) });
  // Before the first fault, and after 4, 16, 64 and 256.
  expect(store.cells.ofRun(run.id)[0].controlsPassed).toBe(5);
});

describe('the controls of pruning', () => {
  const pruned = (changes = {}) => fakeCampaign({ models: ['single-bit'], ...changes }, ['a']);
  const checked = (run) => store.cells.ofRun(run.id)[0].deductionsChecked;
  /** A warm target whose machine gives `verdictOf`, whatever its classes say. */
  const preparing = (verdictOf) => async (recipe) => ({
    ...fakeTarget(recipe),
    engines: ['warm'],
    open: async () => ({ engine: 'warm', run: async (fault) => verdictOf(fault), close: async () => {} }),
  });
  const isDead = (fault) => fault.flips.length > 0 && fakeVerdict(fault).outcome === 'undetected';
  const [WRONG, ERROR] = ['propagated', 'error'].map((outcome) => ({ outcome, cause: 'planted' }));

  test.each([{ samples: 'all' }, { samples: 400 }, { samples: 400, sampling: 'live' }])(
    'catch a fault that is not dead, and a class whose faults differ, with %o',
    async (changes) => {
      const run = (verdictOf) =>
        runCampaign(store, pruned(changes), { jobs: 2, prepare: preparing(verdictOf) });
      expect(checked(await run(fakeVerdict))).toBeGreaterThanOrEqual(64);
      await expect(run((fault) => (isDead(fault) ? WRONG : fakeVerdict(fault)))).rejects.toThrow(
        /pruning deduced undetected \(no-effect\) for \w+:\d+ before instruction \d+, .* propagated \(planted\).*--no-prune/s,
      );
      expect(store.cells.ofRun(2)[0]).toMatchObject({ doubt: expect.stringContaining('pruning deduced') });
      const byMoment = (fault) =>
        fakeVerdict(fault).outcome === 'undetected'
          ? fakeVerdict(fault)
          : { ...WRONG, cause: `at ${fault.instruction}` };
      await expect(run(byMoment)).rejects.toThrow('pruning deduced propagated (at ');
    },
  );

  test('follow the seed, come from the whole of a long plan, and take the earliest fault of a class', async () => {
    const controlsOf = async (seed, jobs) => {
      const seen = [];
      const registers = Array.from({ length: 20 }, (_, index) => ({ name: `r${index}`, bits: 32 }));
      const prepare = async (recipe) => ({
        ...(await preparing((fault) => seen.push(fault) && fakeVerdict(fault))(recipe)),
        space: { instructions: INSTRUCTIONS, registers, memory: [] },
      });
      const run = await runCampaign(store, pruned({ samples: 'all', seed }), { jobs, prepare });
      expect(checked(run)).toBe(64 + Math.floor((20 * 32 * 3) / 200));
      return seen.filter(({ model }) => model !== 'none').slice(-checked(run));
    };
    const controls = await controlsOf(1, 1);
    expect([...new Set(controls.map(({ instruction }) => instruction))]).toEqual([0, 11, 22, 33, 44, 55]);
    expect(await controlsOf(1, 3)).toEqual(controls);
    expect(await controlsOf(2, 1)).not.toEqual(controls);
  });

  test('take no error for a difference', async () => {
    const prepare = preparing((fault) => (isDead(fault) ? ERROR : fakeVerdict(fault)));
    const run = await runCampaign(store, pruned({ samples: 'all' }), { jobs: 1, prepare });
    expect(checked(run)).toBeLessThan(64);
  });

  test('are still owed by a run that was interrupted after its last experiment', async () => {
    const stop = new AbortController();
    const options = { jobs: 1, prepare: preparing(fakeVerdict) };
    const onProgress = ({ done, total }) => done === total && stop.abort();
    const first = await runCampaign(store, pruned(), { ...options, signal: stop.signal, onProgress });
    expect([first.status, checked(first)]).toEqual(['interrupted', null]);
    const second = await runCampaign(store, pruned(), { ...options, resume: true });
    expect([second.id, second.status, checked(second)]).toEqual([first.id, 'complete', 64]);
  });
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
