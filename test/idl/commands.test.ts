import { copyFileSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/support/paths.js';
import { superglue } from '../campaign/command.js';
import { fixture, scratch } from './compile.js';

const figure = fixture('paper/figure-3.idl');

async function rowsOf(folder, ...flags) {
  const db = join(folder, 'results.db');
  const run = await superglue(['run', join(folder, 'campaign.yaml'), '--db', db, '--jobs', '1', ...flags]);
  expect(run.exitCode, run.stderr).toBe(0);
  return JSON.parse((await superglue(['report', '--db', db, '--format', 'json'])).stdout).rows;
}

test('check reports each file, and fails if one has an error', async () => {
  const bad = join(scratch(), 'bad.idl');
  writeFileSync(bad, 'int f(void);\nsm_block(g);');
  const text = await superglue(['check', bad, figure]);
  expect(text.exitCode).toBe(1);
  expect(text.stderr).toContain(`${bad}:2:10: error: unknown function g`);
  expect(text.stdout).toContain('evt_split -> evt_wait -> evt_trigger');
  expect(
    JSON.parse((await superglue(['check', bad, figure, '--format', 'json'])).stdout).files,
  ).toMatchObject([
    { ok: false, diagnostics: [{ code: 'unknown-function' }], interface: null },
    { ok: true, diagnostics: [], interface: { trackedBytes: 84 } },
  ]);
});

test('check draws calls dashed and recovery solid, and --strict fails on a warning', async () => {
  const { stdout, exitCode } = await superglue([
    'check',
    fixture('2015/threads.h'),
    '--format',
    'dot',
    '--strict',
  ]);
  const edges = (style) =>
    [...stdout.matchAll(new RegExp(`"(\\S+)" -> "(\\S+)".*style=${style}`, 'g'))].map(
      ([, from, to]) => `${from} ${to}`,
    );
  expect(edges('solid')).toEqual([
    '(fault) thread_enter',
    'thread_enter thread_sleep',
    'thread_sleep thread_rouse',
  ]);
  expect(edges('dashed')).toContain('thread_rouse thread_sleep');
  expect(exitCode).toBe(1);
});

test('compile writes the files, but never over its own source', async () => {
  const folder = scratch();
  const source = join(folder, 'stream.h');
  copyFileSync(fixture('2015/stream.h'), source);
  expect(await superglue(['compile', source, '--out', folder])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('its own source'),
  });
  expect(readdirSync(folder)).toEqual(['stream.h']);
  await superglue(['compile', source, '--out', join(folder, 'new', 'out')]);
  expect(readdirSync(join(folder, 'new', 'out'))).toHaveLength(7);
});

test('init writes a service that recovers, and overwrites nothing', async () => {
  const folder = join(scratch(), 'my service');
  await superglue(['init', folder]);
  expect(await rowsOf(folder, '--models', 'fail-stop', '--samples', '50')).toMatchObject([
    { variant: 'superglue', recovered: 50 },
    { variant: 'base', segfault: 50 },
  ]);
  writeFileSync(join(folder, 'account.c'), 'mine');
  expect((await superglue(['init', folder])).exitCode).toBe(2);
  expect(readFileSync(join(folder, 'account.c'), 'utf8')).toBe('mine');
});

test('a semaphore and a mailbox outside the checkout recover from a crash at every instruction', async () => {
  const folder = scratch();
  cpSync(packagePath('examples', 'services'), folder, { recursive: true });
  const rows = await rowsOf(folder);
  expect(rows.map(({ target }) => target)).toEqual(['semaphore', 'mailbox']);
  for (const { injected, recovered } of rows) {
    expect(injected).toBeGreaterThan(500);
    expect(recovered).toBe(injected);
  }
});
