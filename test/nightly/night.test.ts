/** The gate's memory, on made-up runs. */
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { countsOf, pool } from '../../src/analysis/nights/pool.js';
import { pointsOf } from '../../src/analysis/rates.js';
import { exceedsP } from '../../src/analysis/significance.js';
import { tellingComparisons } from '../../src/nightly/conclusion.js';
import { findBase, lockFolder, trimDatabase } from '../../src/nightly/folder.js';
import { cellNightOf, readHistory } from '../../src/nightly/history.js';
import { judgeNight } from '../../src/nightly/night.js';
import { rowOf } from '../../src/report/data.js';
import { withStore } from '../../src/store/store.js';
import { addCampaign, addWeb, experiment, scratchPaths } from '../store/synthetic.js';

const path = scratchPaths();
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

/** Each number of failures is another image, unless `more` names one. */
function cell(failures: number, more = {}, samples = 1000) {
  const experiments = [
    experiment(0, 'recovered', { weight: samples - failures }),
    experiment(1, 'propagated', { weight: failures }),
  ];
  return { experiments, image: failures, ...more };
}

async function night(
  folder: string,
  cells: object[],
  accept = false,
  sound = true,
  { seed = Date.now(), resample = undefined, ...thresholds } = {},
) {
  vi.setSystemTime(Date.now() + 86_400_000);
  const setting = {
    folder,
    accept,
    thresholds,
    resample,
    history: readHistory(folder),
    base: await findBase(folder, () => {}),
  };
  return withStore(`${folder}/nightly.db`, 'write', (store) =>
    judgeNight(store, addCampaign(store, cells, 'campaign', seed), setting, sound),
  );
}

async function colours(folder: string, ...nights: object[][]) {
  const seen = [];
  for (const cells of nights) seen.push((await night(folder, cells)).colour);
  return seen;
}

const runIds = (folder: string) =>
  withStore(`${folder}/nightly.db`, 'read', (store) => store.runs.list().map(({ id }) => id));

test('a regression is red until it is fixed', async () => {
  const nights = [50, 300, 300, 50].map((failures) => [cell(failures)]);
  expect(await colours(path('fixed'), ...nights)).toEqual(['green', 'red', 'red', 'green']);
});

test('a night that is not sound is red unless it is accepted, and does not become the base', async () => {
  const folder = path('unsound');
  expect((await night(folder, [cell(50)], false, false)).colour).toBe('red');
  expect(await findBase(folder, () => {})).toBeUndefined();
  expect((await night(folder, [cell(50)], true, false)).colour).toBe('accepted');
});

test('steps too small to show from night to night add up to a red one', async () => {
  const folder = path('decay');
  expect(await colours(folder, [cell(50)], [cell(62)], [cell(76)], [cell(92)])).toEqual(
    Array(4).fill('green'),
  );
  const { colour, comparisons } = await night(folder, [cell(110)]);
  expect([colour, comparisons['last-night'].verdict]).toEqual(['red', 'unchanged']);
  expect(readFileSync(`${folder}/report/long-term.md`, 'utf8')).toContain('against base run 1');
  expect((await night(folder, [cell(110)], true)).colour).toBe('accepted');
  expect(await colours(folder, [cell(110)])).toEqual(['green']);
});

test('decay is measured from the best night, not from the first', async () => {
  const nights = [300, 50, 62, 76, 92, 110].map((failures) => [cell(failures)]);
  expect((await colours(path('best'), ...nights)).slice(-2)).toEqual(['green', 'red']);
});

test('a small trial run neither makes the gate forget nor clears a red', async () => {
  const [good, bad, trial] = [[cell(50)], [cell(120)], [cell(1, {}, 10)]];
  expect(await colours(path('trial'), good, trial, bad, trial, good)).toEqual([
    'green',
    'green',
    'red',
    'red',
    'green',
  ]);
});

test('a cell that vanishes needs --accept, and is then forgotten', async () => {
  const folder = path('vanished');
  const timer = cell(50, { target: 'timer' });
  await night(folder, [cell(50), timer]);
  await expect(night(folder, [cell(300, { target: 'renamed' }), timer])).rejects.toThrow(
    'lacks lock, superglue, single-bit. If that is on purpose, add --resume --accept',
  );
  await withStore(`${folder}/nightly.db`, 'write', (store) => store.removal.deleteRuns([1]));
  await expect(night(folder, [timer])).rejects.toThrow('lacks lock');
  await night(folder, [timer], true);
  expect(await colours(folder, [timer], [cell(300), timer])).toEqual(['green', 'green']);
});

test('a red stays through a lucky night and a partial fix, until the failures are back at the baseline', async () => {
  const folder = path('held');
  const nights = [50, 51, 110, 70].map((failures) => [cell(failures)]);
  expect(await colours(folder, ...nights)).toEqual(['green', 'green', 'red', 'red']);
  expect(readFileSync(`${folder}/report/long-term.md`, 'utf8')).toMatch(/REGRESSION, still.*What got worse/s);
  expect(await colours(folder, [cell(45)], [cell(49)], [cell(52)])).toEqual(['green', 'green', 'green']);
  const partial = [50, 300, 85, 85].map((failures) => [cell(failures)]);
  expect(await colours(path('partial'), ...partial)).toEqual(['green', 'red', 'red', 'red']);
});

test('going back to a green image is green at once, however unlucky its sample', async () => {
  const nights = [[cell(50)], [cell(110)], [cell(85, { image: 50 })]];
  expect(await colours(path('revert'), ...nights)).toEqual(['green', 'red', 'green']);
});

test('an unchanged image is red only on overwhelming evidence', async () => {
  const nights = [40, 90, 300].map((failures) => [cell(failures, { image: 'same' })]);
  expect(await colours(path('same'), ...nights)).toEqual(['green', 'green', 'red']);
});

test('nights of one image add up, unless they share a seed', async () => {
  const seen = async (folder: string, options = {}) => {
    const results = [];
    for (const failures of [50, 50, 50, 50, 75, 75, 75, 75])
      results.push((await night(folder, [cell(failures)], false, true, options)).colour);
    return results.indexOf('red');
  };
  expect([await seen(path('new-seeds')), await seen(path('one-seed'), { seed: 7 })]).toEqual([5, -1]);
});

test('a night that only looks worse is settled by a second sample of both images', async () => {
  const judged = async (folder: string, failures: number, truth: number) => {
    const asked = [];
    const resample = async ({ store, cell: stored }, samples: number) => {
      asked.push([stored.runId, samples]);
      const failed = (stored.runId === 1 ? 50 : truth) * 4;
      return {
        ...rowOf(store, stored),
        injected: 4000,
        activated: 4000,
        propagated: failed,
        recovered: 4000 - failed,
      };
    };
    await night(folder, [cell(50)]);
    return [(await night(folder, [cell(failures)], false, true, { resample })).colour, asked];
  };
  const both = [
    [2, 4000],
    [1, 4000],
  ];
  expect(await judged(path('confirmed'), 75, 75)).toEqual(['red', both]);
  expect(readFileSync(path('confirmed/report/last-night.md'), 'utf8')).toContain(
    'the base is 5,000 faults of run 1',
  );
  expect(await judged(path('refuted'), 95, 50)).toEqual(['green', both]);
  expect(await judged(path('no-worse'), 55, 55)).toEqual(['green', []]);
  expect(await judged(path('plainly-worse'), 300, 300)).toEqual(['red', []]);
});

test('nights are pooled in failing points, whatever the sizes of their spaces, and without their errors', () => {
  const sample = (seed: number, population: number, propagated: number, error: number) => ({
    seed,
    counts: { ...countsOf({}), injected: 1000 + error, error, activated: propagated, propagated, population },
  });
  const pooled = pool([sample(1, 10_000, 100, 5), sample(2, 40_000, 25, 7)]);
  expect(pointsOf(pooled, pooled.propagated)).toBeCloseTo(1000, 6);
  expect([pooled.injected, pooled.error]).toEqual([2012, 12]);
});

test('the long term pays for each split that it tries', async () => {
  const folder = path('splits');
  await colours(folder, ...['a', 'b', 'c'].map((image) => [cell(50, { image })]));
  const { comparisons } = await night(folder, [cell(70)]);
  const alone = exceedsP({ hits: 70, trials: 1000 }, { hits: 150, trials: 3000 });
  expect(comparisons['long-term'].rows[0].checks.at(-1).p).toBeCloseTo(2 * alone, 9);
});

test('a red night does not pool a cell that could not be compared', async () => {
  const folder = path('unpooled');
  const timer = (failures: number, lastLine: string, printedAfter = '') =>
    cell(failures, { target: 'timer', ending: { lastLine, printedAfter } });
  await colours(folder, [cell(50), timer(200, 'sum')], [cell(300), timer(20, 'log', 'sum')]);
  expect(readHistory(folder).baselines.map(({ nights }) => nights.length)).toEqual([2, 1]);
});

test('an image is another one under another QEMU', () => {
  const [old, newer] = ['7.2', '10.0'].map((qemu) => cellNightOf({ provenance: { qemu } }, {}).image);
  expect(old).not.toBe(newer);
});

test('a lucky night does not become the baseline', async () => {
  const nights = [80, 81, 82, 45, 79, 78, 83, 84].map((failures) => [cell(failures)]);
  expect(await colours(path('lucky'), ...nights)).not.toContain('red');
});

test('thresholds apply to every comparison, and exact steps below them add up', async () => {
  const folder = path('thresholds');
  const seen = [];
  for (const failures of [100, 115, 130, 119])
    seen.push(
      await night(folder, [cell(failures, { exhaustive: true })], false, true, {
        minIncrease: 0.2,
        minDrop: 1,
      }),
    );
  expect(seen.map(({ colour }) => colour)).toEqual(['green', 'green', 'red', 'green']);
  expect(
    seen.map((each) =>
      tellingComparisons(each)
        .map(([role]) => role)
        .join(),
    ),
  ).toEqual(['', 'last-night', 'last-night,long-term', 'last-night']);
  const colour = async (options) =>
    (await night(folder, [cell(500, { exhaustive: true })], false, true, options)).colour;
  expect([await colour({}), await colour({ failOn: ['hang'] })]).toEqual(['red', 'green']);
});

test('JUnit names are the same from night to night, and differ between comparisons', async () => {
  const folder = path('junit');
  const names = () =>
    ['last-night', 'long-term', 'c3'].flatMap((role) =>
      readFileSync(`${folder}/report/${role}.xml`, 'utf8').match(/<testsuite name="[^"]*"|<testcase [^>]*/g),
    );
  const both = (failures: number) => [cell(failures), cell(50, { variant: 'c3' })];
  await colours(folder, both(50), both(51));
  const green = names();
  expect(await colours(folder, both(300))).toEqual(['red']);
  expect([names(), new Set(green).size]).toEqual([green, 8]);
});

test('a sampled gap to c3 stays red on weaker evidence than found it', async () => {
  const both = (failures: number) => [cell(failures), cell(50, { variant: 'c3' })];
  expect(await colours(path('no-gap'), both(80))).toEqual(['green']);
  expect(await colours(path('open-gap'), both(120), both(80), both(55))).toEqual(['red', 'red', 'green']);
});

test('a folder of the first release goes on from its base', async () => {
  const folder = path('first-release');
  mkdirSync(folder);
  copyFileSync('test/store/fixtures/version-1.sqlite', `${folder}/nightly.db`);
  writeFileSync(`${folder}/base`, '1 nightly.db\n');
  const crashes = (failures: number) => [cell(failures, { model: 'fail-stop' }, 20)];
  expect(await colours(folder, crashes(20), crashes(0))).toEqual(['red', 'green']);
});

test('a web night that lacks a configuration does not become the base', async () => {
  const folder = path('partial-web');
  const webNight = async (options) => {
    vi.setSystemTime(Date.now() + 86_400_000);
    const setting = {
      folder,
      accept: false,
      history: readHistory(folder),
      base: await findBase(folder, () => {}),
    };
    return withStore(`${folder}/nightly.db`, 'write', (store) =>
      judgeNight(store, addWeb(store, { drift: 0.002, ...options }), setting),
    );
  };
  expect((await webNight({})).colour).toBe('green');
  await expect(webNight({ without: 'superglue' })).rejects.toThrow(
    /lacks web, superglue, none.* add --accept$/,
  );
  expect((await webNight({ speed: 0.8 })).colour).toBe('red');
});

test('an accepted gap to c3 stays accepted until it grows, or closes and opens again', async () => {
  const folder = path('c3');
  const both = (failures: number, c3 = 50) => [
    cell(failures, { exhaustive: true }),
    cell(c3, { exhaustive: true, variant: 'c3' }),
  ];
  expect(await colours(folder, both(60))).toEqual(['red']);
  await night(folder, both(60), true);
  expect(await colours(folder, both(60), both(61), both(50), both(50, 40))).toEqual([
    ...['green', 'red', 'green', 'red'],
  ]);
});

test('a night that cannot be judged changes neither the report nor the base', async () => {
  const folder = path('unjudged');
  await night(folder, [cell(50)]);
  const files = () =>
    ['report/index.html', 'base', 'history.json'].map((name) => readFileSync(`${folder}/${name}`, 'utf8'));
  const before = files();
  await expect(night(folder, [{ counts: { recovered: 9, error: 1 } }], true)).rejects.toThrow(
    'ended in errors',
  );
  await expect(night(folder, [cell(50, { target: 'other' })])).rejects.toThrow('--accept');
  expect(files()).toEqual(before);
});

test('trimming keeps the base, the newest run and the whole trend', async () => {
  const folder = path('trim');
  await colours(folder, [cell(50)], [cell(50)], [cell(300)], [cell(300)]);
  await trimDatabase(folder, 2 ** 30);
  expect(await runIds(folder)).toEqual([1, 2, 3, 4]);
  await trimDatabase(folder, 0);
  expect(await runIds(folder)).toEqual([2, 4]);
  expect(await colours(folder, [cell(300)])).toEqual(['red']);
  expect(readFileSync(`${folder}/report/index.html`, 'utf8')).toMatch(/"labels":\["1 \(.*"3 \(.*"5 \(/);
});

test('a deleted base is not taken for the run that gets its id', async () => {
  const folder = path('deleted');
  await night(folder, [cell(50)]);
  await withStore(`${folder}/nightly.db`, 'write', (store) => store.removal.deleteRuns([1]));
  expect(await colours(folder, [cell(300)], [cell(300)])).toEqual(['red', 'red']);
});

test('a folder with no history file, and its base in older.db, goes on from there', async () => {
  const folder = path('older');
  await withStore(`${folder}/older.db`, 'write', (store) => addCampaign(store, [cell(50)]));
  writeFileSync(`${folder}/base`, '1 older.db\n');
  expect(await colours(folder, [cell(300)], [cell(50)])).toEqual(['red', 'green']);
  expect([readFileSync(`${folder}/base`, 'utf8'), existsSync(`${folder}/older.db`)]).toEqual([
    '2 nightly.db\n',
    true,
  ]);
});

test('a damaged history is refused, and two nights cannot share a folder', async () => {
  const folder = path('damaged');
  const lock = await lockFolder(folder);
  await expect(lockFolder(folder)).rejects.toThrow('still running');
  lock.release();
  writeFileSync(`${folder}/history.json`, '{"version":1,"nights":[');
  expect(() => readHistory(folder)).toThrow('history.json is damaged');
});
