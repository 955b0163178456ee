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

const quiet = (hang: number, more = {}) => ({ counts: { undetected: 500 - hang, hang }, ...more });
const ended = (hang: number, lastLine: string, printedAfter: string) =>
  quiet(hang, { ending: { lastLine, printedAfter } });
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
  ['a few failures that may have doubled', quiet(4), quiet(5), 'too-small'],
  ['enough failures to rule that out', quiet(40), quiet(41), 'unchanged'],
  ['no failure, and hardly a fault with an effect', quiet(0), quiet(0), 'too-small'],
  ['no failure among many faults with an effect', recovering(100, 0), recovering(100, 0), 'unchanged'],
  ['a live sample against a uniform one', quiet(50), quiet(250, { dead: 10_240 }), 'unchanged'],
  ['one share of more live points', quiet(250, { dead: 10_240 }), quiet(250, { dead: 5000 }), 'regression'],
  [
    'an ending that now comes before the result',
    ended(200, '1f', ''),
    ended(20, 'b', '1f\n'),
    'not-comparable',
  ],
  [
    'the same in a guest that prints for ever',
    ended(200, '1f', 'tick\n'),
    ended(20, 'b', '1f\r\ntick\n'),
    'not-comparable',
  ],
  ['a new line after the same ending', ended(200, '1f', ''), ended(20, '1f', 'bye\n'), 'improvement'],
  [
    'the same in a guest that repeats its result',
    ended(200, '1f', '1f\n'),
    ended(20, 'b', '1f\n'),
    'not-comparable',
  ],
  ['a new last line', ended(200, '1f', ''), ended(20, '2e', ''), 'improvement'],
  [
    'a new last line in a guest that prints for ever',
    ended(200, '1f', 'tick\n'),
    ended(20, '2e', 'tick\n'),
    'improvement',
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

test('a regression names its target and what got worse, in every format', () => {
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
    expect(renderComparison(comparison, format)).toMatch(
      /What got worse.*take.*superglue replay \d+ --db \//s,
    );
    expect(renderComparison(comparison, format)).toContain('-2.00 points [-3.09, -0.95]');
  }
  expect(renderComparison(comparison, 'junit')).toContain('tests="3" failures="1" errors="0" skipped="1"');
});

test('the samples that a comparison asks for are enough, and a quarter of them are not', () => {
  const withSamples = (samples: number) => {
    const hang = Math.round(samples / 125);
    const side = {
      experiments: [
        experiment(0, 'undetected', { weight: samples - hang }),
        experiment(1, 'hang', { weight: hang }),
      ],
    };
    return compareCells(side, side);
  };
  const { summary, rows } = withSamples(500);
  const { samples } = rows[0].samplesNeeded;
  expect(summary).toContain(`It would take about ${samples.toLocaleString('en-US')} samples.`);
  expect([withSamples(samples).verdict, withSamples(samples / 4).verdict]).toEqual([
    'unchanged',
    'too-small',
  ]);
});

test('only the kinds of --fail-on count, and recovery is then not judged', () => {
  const sides = [
    { recovered: 450, propagated: 50 },
    { recovered: 300, propagated: 5, segfault: 195 },
  ].map((counts) => ({ counts }));
  const verdictOn = (...failOn) => compareCells(...sides, { failOn }).verdict;
  expect([verdictOn('propagated'), verdictOn('propagated', 'segfault'), verdictOn('hang')]).toEqual([
    'improvement',
    'regression',
    'unchanged',
  ]);
  expect(
    compareCells(...sides).rows[0].kinds.map(({ metric, direction }) => `${metric} ${direction}`),
  ).toEqual(['propagated better', 'segfault worse', 'hang same']);
});

test('places are compared in points, whatever their lines, and each example is of its own side', () => {
  const store = open();
  const failing = (shift: number, weights: Record<string, number>) =>
    Object.entries(weights).map(([name, weight], at) =>
      experiment(at, name === 'idle' ? 'undetected' : 'propagated', {
        weight,
        site: { pc: `0x${at}`, function: name, file: 'a.c', line: shift + at },
      }),
    );
  addCampaign(store, [
    { experiments: failing(10, { same: 100, fixed: 200, broken: 10, idle: 690 }), space: 1000 },
  ]);
  addCampaign(store, [{ experiments: failing(50, { broken: 250, same: 53, idle: 697 }), space: 2000 }]);
  const [{ worse, better }] = compare(store).rows;
  expect(worse).toMatchObject([{ place: 'broken', base: 10, candidate: 500, example: { line: 50 } }]);
  expect(better).toMatchObject([{ place: 'fixed', base: 200, candidate: 0, example: { line: 11 } }]);
  expect([worse, better].map(([{ example }]) => store.experiments.get(example.id).cellId)).toEqual([2, 1]);
});

test('among many places of an unchanged cell, one that is a little unlucky is not named', () => {
  const spreadOver = (first: number, others: number) => ({
    experiments: [first, ...Array(19).fill(others), 10_000 - first, 400].map((weight, at) =>
      experiment(at, at === 20 ? 'undetected' : 'hang', {
        weight,
        site: { pc: '0x0', function: `f${at}`, file: null, line: null },
      }),
    ),
  });
  const named = (first: number, others = 20) =>
    compareCells(spreadOver(20, others), spreadOver(first, others)).rows[0].worse.map(({ place }) => place);
  expect([named(36), named(50)]).toEqual([[], ['f0']]);
  // Places with two failures in all could never be named, so they cost the others nothing.
  expect(named(36, 1)).toEqual(['f0']);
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
