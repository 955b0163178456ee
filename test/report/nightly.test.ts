/** Real campaigns in QEMU, through the command line. */
import { chmodSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { Store } from '../../src/store/store.js';
import { superglue } from '../campaign/command.js';
import { addCell, newRun, scratchPaths } from '../store/synthetic.js';

const path = scratchPaths();

async function runWithTimer(timer: unknown, seed: number) {
  const campaign = { name: 'gate', seed, samples: 150, variants: ['c3'], models: ['fail-stop'] };
  writeFileSync(path('gate.json'), JSON.stringify({ ...campaign, targets: ['lock', timer] }));
  expect(await superglue(['run', path('gate.json'), '--db', path('gate.db'), '--jobs', '1'])).toMatchObject({
    exitCode: 0,
  });
}

test("a stub that rebuilds a timer one period late turns compare red, and only the timer's row", async () => {
  cpSync('harness/c3', path('c3'), { recursive: true });
  const stub = readFileSync(path('c3/timer_client.c'), 'utf8');
  const planted = stub.replace('due[call.timer] - periods[call.timer]', 'due[call.timer]');
  expect(planted).not.toBe(stub);
  writeFileSync(path('c3/timer_client.c'), planted);
  const timer = { use: 'timer', c3: { client: 'c3/timer_client.c', server: 'c3/timer_server.c' } };
  writeFileSync(path('planted.yaml'), JSON.stringify({ extends: 'timer', components: { timer } }));

  await runWithTimer('timer', 1);
  await runWithTimer({ name: 'timer', image: 'planted.yaml' }, 2);
  const compared = await superglue([
    'compare',
    'previous',
    'latest',
    '--db',
    path('gate.db'),
    '--format',
    'json',
  ]);
  const { summary, rows } = JSON.parse(compared.stdout);
  expect([compared.exitCode, summary]).toEqual([1, 'Regression in 1 of 2 comparisons (timer).']);
  expect(rows[0]).toMatchObject({ target: 'lock', verdict: 'unchanged', newlyFailing: [] });
  expect(rows[1].newlyFailing.map(({ file }) => file)).toContainEqual(expect.stringContaining('timer.c'));
});

test('the nightly script compares with the last night that finished', async () => {
  writeFileSync(
    path('superglue'),
    `#!/bin/sh\nexec node --import tsx '${resolve('src/cli/main.ts')}' "$@"\n`,
  );
  chmodSync(path('superglue'), 0o755);
  const folder = path('the nights');
  const options = ['--targets', 'timer', '--models', 'fail-stop', '--samples', '50', '--jobs', '1'];
  const night = () =>
    execa('sh', ['scripts/nightly.sh', folder, ...options], { env: { SUPERGLUE: path('superglue') } });

  await night();
  expect(existsSync(`${folder}/report/last-night.md`)).toBe(false);
  const store = new Store(`${folder}/nightly.db`, 'write');
  addCell(store, store.runs.create(newRun()).id, { planned: 50 });
  store.close();
  expect((await superglue(['compare', '1', '2', '--db', store.path])).exitCode).toBe(2);

  const { stdout } = await night();
  expect(stdout).toContain('run 3 (nightly) against base run 1 (nightly)\n\nNo regression in 2 comparisons.');
  expect(readFileSync(`${folder}/report/c3.xml`, 'utf8')).toContain('tests="1" failures="0"');
  expect(readFileSync(`${folder}/report/index.html`, 'utf8')).toContain('Recovery by run');
});
