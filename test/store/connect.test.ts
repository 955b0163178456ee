import { copyFileSync, mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { rowsOf } from '../../src/report/data.js';
import { connect } from '../../src/store/connect.js';
import { MIGRATIONS } from '../../src/store/schema.js';
import { openSqlite } from '../../src/store/sqlite.js';
import { Store } from '../../src/store/store.js';
import { UserError } from '../../src/support/errors.js';
import { sha256 } from '../../src/support/hash.js';
import { scratchPaths } from './synthetic.js';

/** Written by the first release, and never to be made again. */
const VERSION_1 = join(import.meta.dirname, 'fixtures', 'version-1.sqlite');
const path = scratchPaths();

function inOwnFolder(prepare: (file: string) => void = (file) => copyFileSync(VERSION_1, file)) {
  const file = join(path(), 'runs.db');
  mkdirSync(dirname(file));
  prepare(file);
  return file;
}

function folderOf(file: string) {
  const names = readdirSync(dirname(file)).filter((name) => !name.endsWith('-shm'));
  return names.map((name) => [name, sha256(readFileSync(join(dirname(file), name)))]);
}

const edited = (edit: (file: string) => void) => (file: string) => {
  copyFileSync(VERSION_1, file);
  edit(file);
};

const REFUSED: [string, (file: string) => void, string][] = [
  ['text', (file) => writeFileSync(file, 'name: paper\n'.repeat(99)), 'not a database'],
  ['a one-byte file', (file) => writeFileSync(file, 'x'), 'not a database'],
  ['a foreign database', (file) => openSqlite(file).exec('CREATE TABLE runs (a)').close(), 'another program'],
  [
    'a foreign database with a log still to fold in',
    (file) => {
      const source = path();
      const live = openSqlite(source).exec('PRAGMA journal_mode = WAL; CREATE TABLE notes (a)');
      for (const suffix of ['', '-wal']) copyFileSync(source + suffix, file + suffix);
      live.close();
    },
    'another program',
  ],
  ['a newer database', edited((file) => openSqlite(file).exec('PRAGMA user_version = 99').close()), 'newer'],
  ['a truncated database', edited((file) => truncateSync(file, 20_000)), 'corrupt'],
  [
    'a damaged page',
    edited((file) => writeFileSync(file, readFileSync(file).fill(0xaa, 4096, 8192))),
    'corrupt',
  ],
];

describe.each(['read', 'write'] as const)('opening to %s', (access) => {
  test.each(REFUSED)('refuses %s untouched', (_, prepare, message) => {
    const file = inOwnFolder(prepare);
    const before = folderOf(file);
    expect(() => new Store(file, access)).toThrow(UserError);
    expect(() => new Store(file, access)).toThrow(message);
    expect(folderOf(file)).toEqual(before);
  });

  test('refuses a folder', () => {
    expect(() => new Store(dirname(inOwnFolder()), access)).toThrow('not a file');
  });

  test('reads a database of the first version', () => {
    const store = new Store(inOwnFolder(), access);
    const run = store.runs.resolve('latest');
    const [cell] = store.cells.ofRun(run.id);
    expect(run).toMatchObject({ name: 'smoke', status: 'complete', seed: 1 });
    expect(cell).toMatchObject({ target: 'lock', variant: 'superglue', model: 'fail-stop', planned: 20 });
    expect(store.cells.tallies(cell.id)).toMatchObject([{ outcome: 'recovered', weight: 20 }]);
    expect([...store.experiments.ofCell(cell.id)]).toHaveLength(20);
    store.close();
  });

  test('upgrades an older database: the file for a writer, a copy for a reader', () => {
    const file = inOwnFolder();
    const before = folderOf(file);
    const later = [...MIGRATIONS, "ALTER TABLE runs ADD COLUMN owner TEXT DEFAULT 'me'"];
    const db = connect(file, access, later);
    expect(db.prepare('SELECT name, owner FROM runs').all()).toEqual([{ name: 'smoke', owner: 'me' }]);
    db.close();
    if (access === 'read') expect(folderOf(file)).toEqual(before);
    else expect(() => new Store(file, 'read')).toThrow('newer');
  });
});

test('a version 1 database keeps every row through version 2, and then takes the newer fields', () => {
  const file = inOwnFolder();
  const released = openSqlite(file);
  const before = released.prepare('SELECT * FROM experiments ORDER BY id').all() as object[];
  released.close();
  const db = connect(file, 'write', MIGRATIONS);
  expect(before.length).toBeGreaterThan(0);
  expect(db.prepare('SELECT * FROM experiments ORDER BY id').all()).toMatchObject(before);
  db.close();

  const store = new Store(file, 'write');
  const { id, cellId, ...old } = store.experiments.get(1);
  expect(Object.keys(old.fault)).toEqual(['model', 'instruction', 'flips']);
  expect(store.cells.get(cellId)).toMatchObject({ setting: null, notes: [], doubt: null });
  const richer = { ...old, sequence: 1e6, fault: { ...old.fault, parameter: 0 }, variable: 'round_keys' };
  store.experiments.add(cellId, [richer]);
  expect(store.experiments.at(cellId, 1e6)).toMatchObject(richer);
  store.close();
});

test('a large older database is read through a copy that leaves nothing behind', () => {
  const file = inOwnFolder();
  const released = openSqlite(file);
  released.exec("INSERT INTO files (sha256, part, deflated) VALUES ('padding', 0, zeroblob(65 << 20))");
  const count = released.prepare('SELECT count(*) FROM experiments').pluck().get();
  released.close();
  const before = folderOf(file);
  vi.stubEnv('TMPDIR', dirname(file));
  const db = connect(file, 'read', MIGRATIONS);
  vi.unstubAllEnvs();
  expect(db.memory).toBe(false);
  expect(db.prepare('SELECT count(*) FROM experiments WHERE variable IS NULL').pluck().get()).toBe(count);
  expect(folderOf(file)).toEqual(before);
  db.close();
});

test('an upgrade that fails half way changes nothing', () => {
  const file = inOwnFolder();
  const before = folderOf(file);
  expect(() => connect(file, 'write', [...MIGRATIONS, 'DROP TABLE tallies', 'NONSENSE'])).toThrow('NONSENSE');
  expect(folderOf(file)).toEqual(before);
});

test('an upgraded database has the schema of a new one', () => {
  const [upgraded, fresh] = [inOwnFolder(), path()].map((file) => {
    const db = connect(file, 'write', MIGRATIONS);
    const schema = db.prepare('SELECT sql FROM sqlite_schema ORDER BY name').all();
    db.close();
    return schema;
  });
  expect(upgraded).toEqual(fresh);
});

test('reading creates and changes nothing', () => {
  const missing = inOwnFolder(() => {});
  expect(() => new Store(missing, 'read')).toThrow('there is no database');
  expect(readdirSync(dirname(missing))).toEqual([]);
  for (const file of [inOwnFolder(), inOwnFolder((file) => writeFileSync(file, ''))]) {
    const before = folderOf(file);
    new Store(file, 'read').close();
    expect(folderOf(file)).toEqual(before);
    expect(readdirSync(dirname(file))).toEqual(['runs.db']);
  }
});

describe.each([1, 3])('a database of version %i', (version) => {
  const fixture = join(import.meta.dirname, 'fixtures', `version-${version}.sqlite`);

  test('keeps every row of every table when it is upgraded', () => {
    const file = inOwnFolder((file) => copyFileSync(fixture, file));
    const released = openSqlite(file);
    expect(released.pragma('user_version', { simple: true })).toBe(version);
    const tables = released.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
    const contents = (db) => tables.map((table) => db.prepare(`SELECT * FROM ${table}`).all());
    const before = contents(released);
    released.close();
    const db = connect(file, 'write', MIGRATIONS);
    expect(db.pragma('user_version', { simple: true })).toBe(4);
    expect(contents(db)).toMatchObject(before);
    db.close();
  });

  test('has cells that were sampled from their whole space', () => {
    const store = new Store(
      inOwnFolder((file) => copyFileSync(fixture, file)),
      'read',
    );
    const [row] = rowsOf(store, store.runs.get(1));
    expect(row).toMatchObject({ dead: 0, population: row.space, ending: null, complete: true });
    expect(row.extrapolatedFailures).toBeCloseTo(version === 3 ? 180.48 : 0);
    store.close();
  });
});
