import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { Job } from '../../src/campaign/jobs/job.js';
import { Pool } from '../../src/campaign/jobs/pool.js';
import { checkRedis, connectRedis } from '../../src/campaign/queue/redis.js';
import { announce } from '../../src/campaign/queue/registry.js';
import { serve } from '../../src/campaign/queue/worker.js';
import { runCampaign } from '../../src/campaign/run.js';
import { Store } from '../../src/store/store.js';
import { UserError } from '../../src/support/errors.js';
import { sha256 } from '../../src/support/hash.js';
import { VERSION } from '../../src/support/version.js';
import { fakeCampaign, fakeSpec, fakeTarget, leakyTarget } from './fake-subject.js';
import { TestRedis } from './redis-server.js';

const folder = mkdtempSync(join(tmpdir(), 'superglue-test-'));
const store = new Store(join(folder, 'runs.db'), 'write');
const server = new TestRedis();
const prepare = async (recipe) => fakeTarget(recipe, () => setImmediate());
let stops: (() => Promise<void>)[] = [];

beforeAll(async () => {
  vi.stubEnv('SUPERGLUE_CACHE', join(folder, 'cache'));
  await server.start();
});
afterEach(async () => {
  await Promise.all(stops.map((stop) => stop()));
  stops = [];
});
afterAll(async () => {
  await server.kill();
  store.close();
  rmSync(folder, { recursive: true });
});

function startWorker(prepareThere = prepare) {
  const notices: string[] = [];
  const stop = new AbortController();
  const executor = new Pool(2, () => new Job(prepareThere));
  const served = serve({
    url: server.url,
    executor,
    signal: stop.signal,
    onNotice: (text) => notices.push(text),
  });
  stops.push(() => {
    stop.abort();
    return served;
  });
  return notices;
}

const remote = (campaign = fakeCampaign(), options = {}) =>
  runCampaign(store, campaign, { prepare, queue: { url: server.url, timeoutSeconds: 120 }, ...options });
const local = () => runCampaign(store, fakeCampaign(), { prepare });
const rows = ({ id }) =>
  store.cells
    .ofRun(id)
    .flatMap((cell) => [...store.experiments.ofCell(cell.id)].map(({ id, cellId, ...row }) => row));

test('a worker gets files by hash, and Redis is left empty', async () => {
  const content = Buffer.alloc(5 << 20, 'image');
  const path = join(folder, 'guest.iso');
  writeFileSync(path, content);
  const recipe = { ...fakeSpec(), files: { cdrom: { sha256: sha256(content), path } } };
  const campaign = fakeCampaign({
    targets: [{ name: 'toy', hasVariants: false, recipe: async () => recipe }],
  });
  const paths = new Set<string>();
  const notices = startWorker((there) => {
    paths.add(there.files.cdrom.path);
    return prepare(there);
  });
  expect((await remote(campaign)).status).toBe('complete');
  const copy = join(folder, 'cache', 'files', sha256(content));
  expect([...paths]).toEqual([copy]);
  expect(readFileSync(copy).equals(content)).toBe(true);
  await expect.poll(() => notices.at(-1), { timeout: 60_000 }).toMatch(/^Left run/);
  const redis = await connectRedis(server.url, () => {});
  await expect.poll(() => redis.keys('*'), { timeout: 60_000 }).toEqual([]);
  redis.disconnect();
});

test('workers give a live sample the verdicts that it has here', async () => {
  startWorker();
  const campaign = fakeCampaign({ sampling: 'live', samples: 50, models: ['single-bit'] }, ['a']);
  expect(rows(await remote(campaign))).toEqual(rows(await runCampaign(store, campaign, { prepare })));
});

test('a control that fails on a worker ends the run, and is not offered to another', async () => {
  startWorker(async (recipe) => leakyTarget(recipe, 0));
  await expect(remote()).rejects.toThrow('a control failed on a (base)');
});

test('a broken worker steps back, says why, and the others finish', async () => {
  const told: string[] = [];
  const broken = startWorker(() => Promise.reject(new UserError('no such machine')));
  const running = remote(fakeCampaign(), { onNotice: (text) => told.push(text) });
  await expect.poll(() => broken.join(), { timeout: 60_000 }).toContain('refuses the run: no such machine');
  startWorker();
  expect(rows(await running)).toEqual(rows(await local()));
  expect(told.join()).toContain('refuses the run: no such machine');
});

test.each([
  [
    { superglue: VERSION, qemu: { 'qemu-system-i386': 'QEMU 0.9' } },
    /the run uses QEMU 0.9, but qemu-system-i386 here is QEMU/,
  ],
  [{ superglue: '0.0.1', qemu: {} }, /the run uses superglue 0.0.1/],
])('a worker refuses a run of other versions (%#)', async (versions, reason) => {
  const redis = await connectRedis(server.url, () => {});
  await announce(redis, { token: 'other', ...versions });
  const notices = startWorker();
  await expect.poll(() => notices.join(), { timeout: 60_000 }).toMatch(reason);
  expect(notices.join()).not.toContain('Joined');
  await redis.flushall();
  redis.disconnect();
});

test('with no worker a run gives up or can be interrupted, and then resumes without Redis', async () => {
  const queue = { url: server.url, timeoutSeconds: 0.2 };
  await expect(remote(fakeCampaign(), { queue })).rejects.toThrow(
    /no worker has sent a result.*\n.*--resume/,
  );
  const stop = new AbortController();
  const interrupted = await remote(fakeCampaign(), {
    resume: true,
    signal: stop.signal,
    onProgress: () => setTimeout(() => stop.abort(), 50),
  });
  expect(interrupted.status).toBe('interrupted');
  expect(rows(await runCampaign(store, fakeCampaign(), { prepare, resume: true }))).toEqual(
    rows(await local()),
  );
});

test('no message about a bad address or password holds the password', async () => {
  for (const url of [
    server.url.replace(server.password, 'hunter2'),
    'http://:hunter2@127.0.0.1',
    'hunter2',
  ]) {
    const error = await checkRedis(url).catch((caught) => caught);
    expect(error).toBeInstanceOf(UserError);
    expect(error.message).not.toContain('hunter2');
  }
  const bare = server.url.replace(`:${server.password}@`, '');
  await expect(checkRedis(bare)).rejects.toThrow(/NOAUTH/);
  vi.stubEnv('SUPERGLUE_REDIS_PASSWORD', server.password);
  await expect(checkRedis(bare)).resolves.toBeUndefined();
});
