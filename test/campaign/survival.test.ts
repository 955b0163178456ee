/** Real campaigns in real QEMU, mistreated. SUPERGLUE_TEST_KILLS=20 is the long form. */
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { drawsFor } from '../../src/campaign/planning/random.js';
import { descendants, isAlive, isQemu, storedBeyond, storedFaults, superglue, verdicts } from './command.js';
import { TestRedis } from './redis-server.js';

const KILLS = Number(process.env.SUPERGLUE_TEST_KILLS ?? 3);
const SAMPLES = Math.max(6000, 600 * KILLS);
const CAMPAIGN =
  `run paper --targets lock,fs --variants superglue --models single-bit --samples ${SAMPLES}`.split(' ');
const PATIENT = { timeout: 120_000 };

const folder = mkdtempSync(join(tmpdir(), 'superglue-test-'));
const TMPDIR = join(folder, 'tmp');
const run = (db: string, ...more: string[]) => superglue([...CAMPAIGN, '--db', db, ...more], { TMPDIR });
let unbroken: string[];

beforeAll(async () => {
  mkdirSync(TMPDIR);
  const db = join(folder, 'unbroken.db');
  expect(await run(db, '--jobs', '1')).toMatchObject({ exitCode: 0 });
  unbroken = await verdicts(db);
  expect(unbroken.length).toBe(2 * SAMPLES);
  expect(unbroken.filter((row) => row.includes('"outcome":"error"'))).toEqual([]);
});
afterAll(() => rmSync(folder, { recursive: true }));

test(`${KILLS} kills at random moments lose nothing and leave nothing behind`, async () => {
  const db = join(folder, 'killed.db');
  const below = drawsFor('kills');
  for (let kill = 0; kill < KILLS; kill++) {
    const before = await storedFaults(db);
    const running = run(db, '--resume', '--jobs', `${1 + below(2)}`);
    // One kill in four falls in the start-up, and the rest are spread over the experiments.
    if (kill % 4 === 0) await sleep(below(2000));
    else
      await storedBeyond(db, Math.max(before, (kill * SAMPLES) / KILLS), running).then(() =>
        sleep(below(150)),
      );
    const family = descendants(running.pid);
    running.kill('SIGKILL');
    expect((await running).signal).toBe('SIGKILL');
    await expect.poll(() => family.filter(isAlive), PATIENT).toEqual([]);
    expect(await storedFaults(db)).toBeGreaterThanOrEqual(before);
  }
  expect((await run(db, '--resume')).exitCode).toBe(0);
  expect(await verdicts(db)).toEqual(unbroken);
  expect(readdirSync(TMPDIR).filter((name) => !name.startsWith('tsx-'))).toEqual([]);
}, 1_800_000);

test('Ctrl-C, a full disk and a QEMU that dies change no verdict', async () => {
  const db = join(folder, 'mistreated.db');
  const interrupted = run(db, '--jobs', '1');
  await storedBeyond(db, 0, interrupted);
  interrupted.kill('SIGINT');
  expect(await interrupted).toMatchObject({
    exitCode: 130,
    stdout: '',
    stderr: expect.stringContaining('Add --resume'),
  });

  const starved = run(db, '--resume', '--jobs', '1');
  await storedBeyond(db, await storedFaults(db), starved);
  await execa('prlimit', ['--pid', `${starved.pid}`, '--fsize=1']);
  const { exitCode, stderr } = await starved;
  expect([exitCode, stderr]).toEqual([
    2,
    expect.stringMatching(/error: .*\nRun 1 has kept its results so far.*$/),
  ]);

  const bereaved = run(db, '--resume', '--jobs', '2');
  await storedBeyond(db, await storedFaults(db), bereaved);
  await expect.poll(() => descendants(bereaved.pid).filter(isQemu), PATIENT).not.toEqual([]);
  process.kill(descendants(bereaved.pid).filter(isQemu)[0], 'SIGKILL');
  expect((await bereaved).exitCode).toBe(0);
  expect(await verdicts(db)).toEqual(unbroken);
});

test('three workers, one killed mid-batch, and a restart of Redis give the verdicts of a local run', async () => {
  const db = join(folder, 'spread.db');
  const redis = new TestRedis();
  await redis.start();
  const workers = [1, 2, 3].map(() =>
    superglue(['worker', '--queue', redis.url, '--jobs', '1'], {
      SUPERGLUE_CACHE: mkdtempSync(join(folder, 'cache-')),
    }),
  );
  const running = run(db, '--queue', redis.url);
  onTestFinished(async () => {
    for (const child of [running, ...workers]) child.kill('SIGKILL');
    await redis.kill();
  });
  await storedBeyond(db, 0, running);
  const busy = () => workers.find(({ pid }) => descendants(pid).some(isQemu));
  await expect.poll(() => busy()?.kill('SIGKILL'), PATIENT).toBe(true);
  await storedBeyond(db, SAMPLES / 2, running);
  await redis.kill();
  await sleep(300);
  await redis.start();

  const { exitCode, stderr } = await running;
  expect([exitCode, stderr]).toEqual([0, expect.stringContaining('Redis is back.')]);
  expect(await verdicts(db)).toEqual(unbroken);
  for (const worker of workers) worker.kill('SIGTERM');
  const ends = await Promise.all(workers);
  expect(ends.map((end) => end.exitCode).sort()).toEqual([130, 130, undefined]);
  expect(
    [stderr, readFileSync(db, 'latin1'), ...ends.map((end) => end.stderr)].join().includes(redis.password),
  ).toBe(false);
});
