/** The gate's memory, on made-up runs. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { findBase, lockFolder, trimDatabase } from '../../src/nightly/folder.js';
import { readHistory } from '../../src/nightly/history.js';
import { judgeNight } from '../../src/nightly/night.js';
import { withStore } from '../../src/store/store.js';
import { addCampaign, addWeb, experiment, scratchPaths } from '../store/synthetic.js';

const path = scratchPaths();
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

function cell(failures: number, more = {}, samples = 1000) {
  const experiments = [
    experiment(0, 'recovered', { weight: samples - failures }),
    experiment(1, 'propagated', { weight: failures }),
  ];
  return { experiments, ...more };
}

async function night(folder: string, cells: object[], accept = false, sound = true) {
  vi.setSystemTime(Date.now() + 86_400_000);
  const setting = { folder, accept, history: readHistory(folder), base: await findBase(folder, () => {}) };
  return withStore(`${folder}/nightly.db`, 'write', (store) =>
    judgeNight(store, addCampaign(store, cells), setting, sound),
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
  expect(await colours(folder, [cell(50)], [cell(58)], [cell(66)])).toEqual(['green', 'green', 'green']);
  const { colour, comparisons } = await night(folder, [cell(76)]);
  expect([colour, comparisons['last-night'].verdict]).toEqual(['red', 'unchanged']);
  expect(readFileSync(`${folder}/report/long-term.md`, 'utf8')).toContain('against base run 1');
  expect((await night(folder, [cell(76)], true)).colour).toBe('accepted');
  expect(await colours(folder, [cell(76)])).toEqual(['green']);
});

test('decay is measured from the best night, not from the first', async () => {
  const nights = [300, 50, 58, 66, 76].map((failures) => [cell(failures)]);
  expect((await colours(path('best'), ...nights)).slice(-2)).toEqual(['green', 'red']);
});

test('a small or partial trial run does not make the gate forget', async () => {
  const timer = cell(50, { target: 'timer' });
  const [good, bad] = [50, 120].map((failures) => [cell(failures), timer]);
  expect(await colours(path('trial'), good, bad, [timer], bad, [cell(1, {}, 10), timer], bad)).toEqual([
    ...['green', 'red', 'green', 'red', 'green', 'red'],
  ]);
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
    /lacks faults none, superglue .* add --accept$/,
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
