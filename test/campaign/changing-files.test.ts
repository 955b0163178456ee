/** Files that change or are damaged, on the host and in the cache, never change a verdict. */
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { loadCampaign } from '../../src/campaign/load.js';
import { runCampaign } from '../../src/campaign/run.js';
import { withStore } from '../../src/store/store.js';
import { workshop } from '../inject/external/guests.js';
import { verdicts } from './command.js';

const shop = workshop('examples/targets');
const image = join(shop.folder, 'build/i386.elf');
const own = (overrides) => loadCampaign(join(shop.folder, 'i386.yaml'), { prune: false, ...overrides });

beforeAll(() => shop.run('sh build.sh i386'));
afterEach(() => void vi.unstubAllEnvs());

let runs = 0;
/** Each experiment's fault, site, weight and verdict. */
async function resultsOf(campaign, options = {}) {
  const db = join(shop.folder, `${runs++}.db`);
  await withStore(db, 'write', (store) => runCampaign(store, campaign, { jobs: 1, ...options }));
  return verdicts(db);
}

test('an image that is replaced during a run changes no verdict, under any engine', async () => {
  const original = readFileSync(image);
  const overrides = { models: ['none', 'single-bit'], samples: 4 };
  const expected = await resultsOf(own(overrides));
  // With another expected checksum, this build fails with no fault at all.
  const other = Buffer.from(original);
  other[other.indexOf(Buffer.from('b0df7731', 'hex'))] ^= 1;
  try {
    for (const engine of ['warm', 'snapshot', 'cold']) {
      writeFileSync(image, original);
      const onProgress = () => writeFileSync(image, other);
      expect(await resultsOf(own({ ...overrides, engine }), { onProgress }), engine).toEqual(expected);
    }
    await expect(resultsOf(own(overrides))).rejects.toThrow('the golden run must reach ok');
  } finally {
    writeFileSync(image, original);
  }
});

const DAMAGES = [
  (path: string) => truncateSync(path, statSync(path).size >> 1),
  (path: string) => truncateSync(path, 0),
  (path: string) => rmSync(path),
];

/** The files of each entry of the cache. An entry is a folder, or a single file, two levels down. */
function entriesOf(cache: string): string[][] {
  const files = readdirSync(cache, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(cache, name)).isFile())
    .sort();
  const entryOf = (name: string) => name.split('/').slice(0, 2).join('/');
  return [...new Set(files.map(entryOf))].map((entry) =>
    files.filter((name) => entryOf(name) === entry).map((name) => join(cache, name)),
  );
}

const IS_THOROUGH = Boolean(process.env.SUPERGLUE_TEST_EVERY_DAMAGE);

// Each round damages one file of every entry, so that each must be noticed on its own. With
// SUPERGLUE_TEST_EVERY_DAMAGE=1 every file gets each kind of damage. Otherwise a file gets one kind, and
// of an entry with many files only some are tried.
test.each([
  [
    'a bundled image',
    () =>
      loadCampaign('smoke', {
        targets: ['lock'],
        variants: ['superglue'],
        models: ['single-bit'],
        samples: 8,
      }),
  ],
  ["a user's image", () => own({ samples: 8 })],
])(
  'every file in the cache of %s may be truncated, emptied or removed',
  { timeout: 3_600_000 },
  async (name, load) => {
    const cache = join(shop.folder, `cache of ${name}`);
    vi.stubEnv('SUPERGLUE_CACHE', cache);
    const expected = await resultsOf(load());
    const entries = entriesOf(cache);
    expect(entries.length).toBeGreaterThan(2);
    const rounds = Math.max(...entries.map(({ length }) => length));
    for (const shift of IS_THOROUGH ? [0, 1, 2] : [0]) {
      for (let round = 0; round < rounds; round += IS_THOROUGH || round < 4 ? 1 : 7) {
        const damaged = entries.flatMap((files) => files[round] ?? []);
        const sizes = () => damaged.map((path) => statSync(path).size);
        damaged.forEach((path, index) => void DAMAGES[(shift + round + index) % DAMAGES.length](path));
        expect(await resultsOf(load()), damaged.join('\n')).toEqual(expected);
        expect(sizes()).not.toContain(0);
      }
    }
  },
);
