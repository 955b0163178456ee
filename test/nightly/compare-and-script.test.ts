/** Real campaigns in QEMU, through the command line. */
import { chmodSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { Store } from '../../src/store/store.js';
import { superglue } from '../campaign/command.js';
import { addCell, newRun, scratchPaths } from '../store/synthetic.js';

const path = scratchPaths();

async function runGate(meter: string, seed: number) {
  const campaign = { name: 'gate', seed, samples: 100, models: ['fail-stop'], targets: ['lock', meter] };
  writeFileSync(path('gate.json'), JSON.stringify(campaign));
  const run = await superglue(['run', path('gate.json'), '--db', path('gate.db'), '--jobs', '1']);
  expect(run.exitCode).toBe(0);
}

test("state that no reboot brings back turns compare red, and only that service's row", async () => {
  await runGate(resolve('test/nightly/fixtures/meter.yaml'), 1);
  cpSync('test/nightly/fixtures', path('planted'), { recursive: true });
  const source = readFileSync(path('planted/meter.c'), 'utf8');
  writeFileSync(
    path('planted/meter.c'),
    source.replace('/* plant here */', 'amount += amount == 3 && calls != 3;'),
  );
  await runGate('planted/meter.yaml', 2);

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
  expect([compared.exitCode, summary]).toEqual([1, 'Regression in 1 of 2 comparisons (meter).']);
  expect(rows[0]).toMatchObject({ target: 'lock', verdict: 'unchanged', newlyFailing: [] });
  expect(rows[1].newlyFailing.map(({ file }) => file)).toContainEqual(expect.stringContaining('meter.c'));
});

test('the nightly script compares with the last night that finished', async () => {
  writeFileSync(path('superglue'), `#!/bin/sh\nexec node '${resolve('dist/cli/main.js')}' "$@"\n`);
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
