/** `superglue nightly` and `superglue delete` on a service outside the checkout, in QEMU. */
import { cpSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lockRun } from '../../src/campaign/delete.js';
import { withStore } from '../../src/store/store.js';
import { superglue, verdicts } from '../campaign/command.js';
import { addCampaign, newRun, scratchPaths } from '../store/synthetic.js';

const path = scratchPaths();

test('green, green, red with a planted bug, red again, green once accepted', async () => {
  cpSync('test/nightly/fixtures', path('.'), { recursive: true });
  const source = readFileSync(path('meter.c'), 'utf8');
  const night = async (...flags: string[]) =>
    (await superglue(['nightly', path('gate.yaml'), '--dir', path('nights'), '--jobs', '1', ...flags]))
      .exitCode;
  const report = () => readFileSync(path('nights/report/report.json'), 'utf8');

  expect([await night(), await night()]).toEqual([0, 0]);
  // The planted bug: state that no reboot brings back.
  writeFileSync(
    path('meter.c'),
    source.replace('/* plant here */', 'if (amount == 3 && calls != 3) amount++;'),
  );
  expect([await night(), await night()]).toEqual([1, 1]);
  expect(readFileSync(path('nights/report/last-night.md'), 'utf8')).toContain(
    'run 4 (gate) against base run 2',
  );
  expect([await night('--resume', '--accept'), await night()]).toEqual([0, 0]);

  const last = report();
  writeFileSync(path('meter.c'), 'this does not compile');
  expect([await night(), report()]).toEqual([2, last]);
});

test('draws that share a run have the verdicts and latencies of their own runs', async () => {
  const run = async (name: string, flag: string) => {
    const flags = ['--models', 'single-bit', '--samples', '1500', '--jobs', '1', '--db', path(name), flag];
    await superglue(['run', 'test/nightly/fixtures/gate.yaml', ...flags]);
    return (await verdicts(path(name))).map((text) => JSON.parse(text));
  };
  const [shared, alone] = [await run('shared.db', '--prune'), await run('alone.db', '--no-prune')];
  expect(shared.filter((row) => !row.executed && row.verdict.detectionLatency).length).toBeGreaterThan(20);
  expect(shared.map((row) => ({ ...row, executed: true }))).toEqual(alone);
});

test('delete removes whole runs and gives their room back, or removes nothing', async () => {
  const db = path('delete.db');
  const remove = (...runs: string[]) => superglue(['delete', ...runs, '--db', db]);
  expect([(await remove('1')).exitCode, existsSync(db)]).toEqual([2, false]);
  await withStore(db, 'write', async (store) => {
    addCampaign(store, [{ counts: { recovered: 20_000 } }]);
    addCampaign(store, [{ counts: { hang: 30 } }]);
    const lock = await lockRun(store, store.runs.create(newRun()).id);
    expect((await remove('1', '3')).stderr).toContain('run 3 is still running, so nothing was deleted');
    lock.release();
  });
  const [kept, { size }] = [await verdicts(db, 2), statSync(db)];
  expect((await remove('1', '9')).stderr).toContain('has no run 9');
  expect((await remove('1', 'latest')).stdout).toBe('Deleted run 1 (campaign).\nDeleted run 3 (campaign).');
  expect(await verdicts(db, 2)).toEqual(kept);
  expect(statSync(db).size).toBeLessThan(size / 5);
});
