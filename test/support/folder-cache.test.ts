import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { listenTo } from '../../src/support/activity.js';
import { pinFile } from '../../src/support/file-cache.js';
import { cachedFolder } from '../../src/support/folder-cache.js';
import { sha256 } from '../../src/support/hash.js';

const LARGE = 'large'.repeat(300_000);
let root: string;
let fills: number;

beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'superglue-test-'));
  fills = 0;
  vi.stubEnv('SUPERGLUE_CACHE', join(root, 'cache'));
});
afterEach(() => rmSync(root, { recursive: true }));

const entry = (input = 'small') =>
  cachedFolder('kind', input, async (scratch) => {
    fills++;
    mkdirSync(join(scratch, 'inner'));
    writeFileSync(join(scratch, 'inner/small'), input);
    writeFileSync(join(scratch, 'large'), LARGE);
  });

test('an entry is made once, however many ask for it', async () => {
  const folders = [...(await Promise.all([entry(), entry()])), await entry()];
  expect([new Set(folders).size, fills]).toEqual([1, 1]);
});

const DAMAGES: Record<string, (path: string) => void> = {
  truncated: (path) => truncateSync(path, 3),
  emptied: (path) => truncateSync(path, 0),
  removed: (path) => rmSync(path),
  overwritten: (path) => writeFileSync(path, '?', { flag: 'r+' }),
  'turned into a folder': (path) => {
    rmSync(path);
    mkdirSync(path);
  },
};

test.each(Object.keys(DAMAGES))('a file that was %s is made again, with a notice', async (damage) => {
  const folder = await entry();
  const notices: string[] = [];
  for (const name of ['inner/small', 'large', '../seal.json']) {
    DAMAGES[damage](join(folder, name));
    expect(await listenTo(entry, { onStage() {}, onNotice: (text) => notices.push(text) })).toBe(folder);
    expect(readFileSync(join(folder, 'inner/small'), 'utf8')).toBe('small');
    expect(sha256(readFileSync(join(folder, 'large')))).toBe(sha256(LARGE));
  }
  expect(notices).toEqual(Array(3).fill(expect.stringContaining('is damaged, so it is made again')));
});

test('an entry copied over another does not pass for it', async () => {
  const [one, other] = [await entry('one'), await entry('other')];
  cpSync(dirname(one), dirname(other), { recursive: true });
  expect(readFileSync(join(await entry('other'), 'inner/small'), 'utf8')).toBe('other');
});

test('a cache that cannot be written is named, with the remedy', async () => {
  writeFileSync(join(root, 'cache'), '');
  await expect(entry()).rejects.toThrow(/cannot write to the cache at .*SUPERGLUE_CACHE/);
});

test('a pinned file outlives its original, is mended when damaged, and must match its hash', async () => {
  const file = { path: join(root, 'image'), sha256: sha256('first') };
  writeFileSync(file.path, 'first');
  const pinned = await pinFile(file);
  for (const damage of Object.values(DAMAGES)) {
    damage(pinned.path);
    expect(readFileSync((await pinFile(file)).path, 'utf8')).toBe('first');
  }
  writeFileSync(file.path, 'second');
  expect(readFileSync((await pinFile(file)).path, 'utf8')).toBe('first');
  rmSync(pinned.path);
  await expect(pinFile(file)).rejects.toThrow(`${file.path} changed while the run was starting`);
});
