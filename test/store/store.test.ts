import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { expect, test, vi } from 'vitest';
import { specHash } from '../../src/store/cells.js';
import { openSqlite } from '../../src/store/sqlite.js';
import { Store } from '../../src/store/store.js';
import { sha256 } from '../../src/support/hash.js';
import {
  addCampaign,
  addCell,
  addMicro,
  addWeb,
  experiment,
  newRun,
  scratchPaths,
  scratchStores,
} from './synthetic.js';

const path = scratchPaths();
const open = scratchStores();
vi.stubEnv('SUPERGLUE_CACHE', path('cache'));

test('an experiment reads back as it was stored', () => {
  const store = open();
  const stored = [
    experiment(0, 'recovered', { weight: 7 }),
    experiment(1, 'hang', {
      executed: false,
      site: { pc: '0xffffffff80000000', function: null, file: null, line: null },
      verdict: { outcome: 'hang', cause: 'budget', detail: "'); DROP TABLE runs; --" },
    }),
  ];
  const cell = addCell(store, store.runs.create(newRun()).id, { experiments: stored.toReversed() });
  const read = [...store.experiments.ofCell(cell.id)];
  expect(read.map(({ id, cellId, ...rest }) => rest)).toEqual(stored);
  expect(store.experiments.get(read[1].id)).toEqual(read[1]);
  expect(() => store.experiments.get(99)).toThrow('no experiment 99');
});

test('a batch delivered again is not counted twice', () => {
  const store = open();
  const { id } = addCell(store, store.runs.create(newRun()).id);
  const batch = (...places) => places.map((place) => experiment(place, 'hang', { weight: 3 }));
  expect(store.experiments.add(id, batch(0, 1, 9))).toBe(3);
  expect(store.experiments.add(id, batch(1, 9, 16, 16))).toBe(1);
  expect(store.cells.tallies(id)).toEqual([
    { outcome: 'hang', cause: 'some-hang', weight: 12, rows: 4, executed: 4 },
  ]);
  expect([...Array(40).keys()].filter(store.experiments.stored(id))).toEqual([0, 1, 9, 16]);
});

test('a batch that fails leaves nothing', () => {
  const store = open();
  const { id } = addCell(store, store.runs.create(newRun()).id);
  expect(() =>
    store.experiments.add(id, [experiment(0, 'hang'), experiment(1, 'hang', { weight: null })]),
  ).toThrow();
  expect([[...store.experiments.ofCell(id)], store.cells.tallies(id)]).toEqual([[], []]);
});

test("a recipe's files come back from the database alone, and damage is noticed", () => {
  const store = open();
  const contents = { kernel: randomBytes(5 << 20), empty: Buffer.alloc(0) };
  const files = Object.fromEntries(
    Object.entries(contents).map(([role, content]) => {
      writeFileSync(path(role), content);
      return [role, { path: path(role), sha256: sha256(content) }];
    }),
  );
  const cell = addCell(store, store.runs.create(newRun()).id, { files });
  rmSync(path('kernel'));
  const recipe = store.cells.restoreSpec(cell);
  expect(store.cells.restoreRecipe(cell)).toEqual(recipe);
  for (const role in contents)
    expect(readFileSync(recipe.files[role].path).equals(contents[role])).toBe(true);
  expect(specHash(recipe)).toBe(cell.imageHash);

  openSqlite(store.path).exec("UPDATE files SET deflated = x'00' WHERE part = 1").close();
  expect(() => store.cells.restoreSpec(cell)).toThrow('missing or damaged');
  const changed = { kernel: { path: path('empty'), sha256: sha256('other') } };
  expect(() => addCell(store, cell.runId, { target: 'fs', files: changed })).toThrow('changed while');
});

test('latest and previous count campaigns, or benchmarks in a file with none', () => {
  const store = open();
  const id = (reference) => store.runs.resolve(reference).id;
  expect(() => id('latest')).toThrow('has no runs');
  addWeb(store);
  addMicro(store);
  addWeb(store);
  expect(['previous', 'latest'].map(id)).toEqual([1, 3]);
  addCampaign(store, []);
  expect(() => id('previous')).toThrow('only one campaign run');
  addCampaign(store, []);
  addMicro(store);
  expect(['previous', ' Latest ', 'previous-micro', 'latest-web', '6'].map(id)).toEqual([4, 5, 2, 3, 6]);
  expect(() => id('7')).toThrow('no run 7');
  expect(() => id('last')).toThrow('"last" is not a run');
});

test('a reader sees one moment of a run in progress', () => {
  const writer = open();
  const { id } = addCell(writer, writer.runs.create(newRun()).id, { counts: { hang: 2 } });
  const reader = new Store(writer.path, 'read');
  const weight = () => reader.cells.tallies(id)[0].weight;
  reader.read(() => {
    expect(weight()).toBe(2);
    writer.experiments.add(id, [experiment(2, 'hang')]);
    expect(weight()).toBe(2);
  });
  expect(weight()).toBe(3);
  expect(() => reader.runs.create(newRun())).toThrow('readonly');
  reader.close();
});

test('processes that start together on a new file lose nothing', async () => {
  const file = path();
  const script = `
    import { Store } from './src/store/store.ts';
    process.send('ready');
    await new Promise((go) => process.once('message', go));
    const store = new Store(process.argv[1], 'write');
    for (let run = 0; run < 100; run++) store.runs.saveBenchmark(${JSON.stringify(newRun('speed'))}, []);
    store.close();`;
  const writers = [1, 2, 3].map(() =>
    execa(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script, file], { ipc: true }),
  );
  await Promise.all(writers.map((writer) => writer.getOneMessage()));
  await Promise.all(writers.map((writer) => writer.sendMessage('go').then(() => writer)));
  const store = new Store(file, 'read');
  expect(store.runs.list()).toHaveLength(300);
  store.close();
});
