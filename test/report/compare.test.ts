import { expect, test } from 'vitest';
import { compareRuns } from '../../src/report/compare/compare.js';
import { renderComparison } from '../../src/report/compare/render.js';
import { selectSide } from '../../src/report/compare/sides.js';
import { addCampaign, addMicro, addWeb, experiment, scratchStores } from '../store/synthetic.js';

const open = scratchStores();
const recovering = (recovered: number, segfault: number, more = {}) => ({
  counts: { recovered, segfault },
  ...more,
});

function compare(store, base = 'previous', candidate = 'latest', thresholds = {}) {
  return compareRuns(selectSide(store, base), selectSide(store, candidate), thresholds);
}

function compareCells(base, candidate, thresholds = {}) {
  const store = open();
  addCampaign(store, [base]);
  addCampaign(store, [candidate]);
  return compare(store, 'previous', 'latest', thresholds);
}

const exhaustive = { exhaustive: true };
test.each([
  ['noise', recovering(475, 25), recovering(470, 30), 'unchanged'],
  ['a fall', recovering(475, 25), recovering(425, 75), 'regression'],
  ['a rise', recovering(425, 75), recovering(475, 25), 'improvement'],
  [
    'fewer failures among too few activated',
    recovering(60, 60),
    { counts: { recovered: 3, segfault: 5, undetected: 112 } },
    'too-small',
  ],
  ['few samples', recovering(10, 0), recovering(8, 2), 'too-small'],
  ['few samples and a collapse', recovering(10, 0), recovering(0, 10), 'regression'],
  [
    'one rate over twice the space',
    recovering(400, 100),
    recovering(400, 100, { space: 25_600 }),
    'regression',
  ],
  [
    'more failures where none recover',
    { counts: { undetected: 450, hang: 50 } },
    { counts: { undetected: 350, hang: 150 } },
    'regression',
  ],
  [
    'failures diluted by idle instructions',
    { counts: { undetected: 300, hang: 200 } },
    { counts: { undetected: 400, hang: 100 }, space: 25_600 },
    'unchanged',
  ],
  [
    'one point of exhaustive runs',
    recovering(5000, 0, exhaustive),
    recovering(4999, 1, exhaustive),
    'regression',
  ],
  ['small exhaustive runs', recovering(4, 1, exhaustive), recovering(4, 1, exhaustive), 'unchanged'],
  [
    'a point that the base could not judge',
    { counts: { recovered: 999, error: 1 }, ...exhaustive },
    recovering(999, 1, exhaustive),
    'unchanged',
  ],
  [
    'a sample against an exhaustive run',
    recovering(950, 50, exhaustive),
    recovering(450, 50, { space: 1000 }),
    'regression',
  ],
  ['an unfinished cell', recovering(475, 25), recovering(0, 100, { planned: 500 }), 'not-comparable'],
  ['many errors', recovering(475, 25), { counts: { recovered: 400, error: 100 } }, 'not-comparable'],
  ['different targets', recovering(475, 25), recovering(475, 25, { target: 'fs' }), 'not-comparable'],
])('%s', (_, base, candidate, verdict) => {
  expect(compareCells(base, candidate).verdict).toBe(verdict);
});

test('a certain change below the smallest effect is no regression', () => {
  const sides = [recovering(900, 100, exhaustive), recovering(890, 110, exhaustive)];
  expect(compareCells(...sides, { minDrop: 0.02, minIncrease: 0.2 }).verdict).toBe('unchanged');
  expect(compareCells(...sides, { minDrop: 0.01, minIncrease: 0.2 }).verdict).toBe('regression');
});

test('a regression names its target and the lines that newly fail, in every format', () => {
  const store = open();
  const failingAt = (...instructions) =>
    Array.from({ length: 2000 }, (_, at) =>
      experiment(at, instructions.includes(at % 50) ? 'hang' : 'recovered'),
    );
  addCampaign(store, [
    { experiments: failingAt(1) },
    recovering(475, 25, { target: 'fs' }),
    { target: 'gone' },
  ]);
  addCampaign(store, [{ experiments: failingAt(1, 7) }, recovering(475, 25, { target: 'fs' })]);
  const comparison = compare(store);
  expect(comparison.summary).toBe('Regression in 1 of 2 comparisons (lock).');
  expect(comparison.rows[0].newlyFailing).toMatchObject([{ line: 17, failures: 40, baseInjected: 40 }]);
  expect(comparison.unmatched).toEqual(['gone, single-bit, superglue (only in the base)']);
  for (const format of ['text', 'md', 'junit'] as const) {
    expect(renderComparison(comparison, format)).toContain('lock.c:17');
    expect(renderComparison(comparison, format)).toContain('-2.00 points [-3.09, -0.95]');
  }
  expect(renderComparison(comparison, 'junit')).toContain('tests="3" failures="1" errors="0" skipped="1"');
});

test('variants are compared within a run, and runs across databases', () => {
  const [store, other] = [open(), open()];
  addCampaign(store, [recovering(475, 25, { variant: 'c3' }), recovering(400, 100)]);
  addCampaign(other, [recovering(480, 20)]);
  expect(compare(store, 'latest:c3', 'latest:superglue').verdict).toBe('regression');
  expect(compare(store, 'latest:superglue', 'latest:c3').verdict).toBe('improvement');
  expect(compareRuns(selectSide(other, '1'), selectSide(store, '1:superglue')).verdict).toBe('regression');
  expect(() => compare(store, 'latest:c4', 'latest')).toThrow('no variant "c4"; it has c3, superglue');
});

test('a run that stopped between two cells does not pass', () => {
  const store = open();
  addCampaign(store, [recovering(475, 25), recovering(475, 25, { target: 'fs' })]);
  store.runs.setStatus(addCampaign(store, [recovering(475, 25)]).id, 'interrupted');
  expect(compare(store).summary).toBe('Not comparable: run 2 (campaign) is unfinished.');
});

test('micro benchmarks regress from 5% more instructions', () => {
  const store = open();
  addMicro(store, 104);
  expect(compare(store, 'latest:c3', 'latest:superglue').verdict).toBe('unchanged');
  addMicro(store, 120);
  expect(compare(store).rows.map(({ verdict }) => verdict)).toEqual(['unchanged', 'unchanged', 'regression']);
  addWeb(store);
  expect(() => compare(store, '1', 'latest')).toThrow('not comparable');
});

test.each([
  [{ drift: 0.002 }, 'unchanged'],
  [{ drift: 0.002, speed: 0.8 }, 'regression'],
  [{ drift: 0.002, failed: 1 }, 'regression'],
  [{ repetitions: 1, speed: 0.8 }, 'too-small'],
])('a web benchmark with %o', (options, verdict) => {
  const store = open();
  addWeb(store, { drift: 0.002 });
  addWeb(store, options);
  expect(compare(store).verdict).toBe(verdict);
});

test("variants of one web benchmark are paired, so the host's drift hides nothing", () => {
  const store = open();
  addWeb(store, { speed: 0.9 });
  expect(compare(store, 'latest:base', 'latest:superglue').verdict).toBe('regression');
});

test('one noisy measure does not make the others too small to tell', () => {
  const store = open();
  addWeb(store);
  addWeb(store);
  const [{ checks }] = compare(store).rows;
  expect(checks.filter(({ tooSmall }) => tooSmall).map(({ metric }) => metric)).toEqual([
    'requestsPerSecond',
  ]);
});
