/** `init --firmware` on images that never exit. test/docs/firmware-tutorial.test.ts has one that does. */
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { superglue } from '../campaign/command.js';
import { scratchPaths } from '../store/synthetic.js';

const path = scratchPaths();

async function buildLogger(name: string, ...flags: string[]) {
  const link = '-Wl,-e,main,--section-start=.vectors=0,-Ttext=0x100,-Tdata=0x20000000';
  const source = 'test/firmware-init/fixtures/logger.c';
  await execa('arm-none-eabi-gcc', [
    '-mcpu=cortex-m3',
    '-O1',
    '-g',
    '-nostdlib',
    link,
    ...flags,
    source,
    '-o',
    path(name),
  ]);
  return path(name);
}

async function initAndRun(elf: string) {
  const [campaign, db] = [`${elf}.faults/campaign.yaml`, `${elf}.db`];
  expect(await superglue(['init', `${elf}.faults`, '--firmware', elf])).toMatchObject({ exitCode: 0 });
  const run = await superglue(['run', campaign, '--db', db, '--samples', '100', '--jobs', '1']);
  expect(run).toMatchObject({ exitCode: 0 });
  const { rows } = JSON.parse((await superglue(['report', '--db', db, '--format', 'json'])).stdout);
  const text = readFileSync(campaign, 'utf8');
  return { text, target: parse(text).targets[0], rows };
}

test('a preemptive kernel that prints on a UART and then stops in a function', async () => {
  cpSync('examples/speed', path('speed'), { recursive: true });
  await execa(path('speed/build.sh'), ['preemptive']);
  const { target, rows } = await initAndRun(path('speed/build/preemptive.elf'));
  expect(target.verdicts).toEqual([
    { symbol: 'pass', outcome: 'ok' },
    { output: 'differs', outcome: 'propagated' },
    { event: 'exception', outcome: 'segfault' },
    { symbol: 'crashed', outcome: 'segfault' },
    { symbol: 'wrong', outcome: 'propagated' },
  ]);
  expect(rows.map(({ propagated, error }) => [propagated > 0, error])).toEqual([
    [true, 0],
    [true, 0],
  ]);
});

test('one that prints for ever is cut off, and its idle loop is left out', async () => {
  const { text, target, rows } = await initAndRun(await buildLogger('my: "logger".elf'));
  expect(target).toMatchObject({ name: 'my: "logger"', machine: 'mps2-an385', exclude: ['idle_loop'] });
  expect(target.verdicts[0]).toEqual({ serial: '\n', hit: 10, outcome: 'ok' });
  expect(target.verdicts.flatMap(({ symbol }) => symbol ?? [])).toEqual(['assert_failed']);
  expect(text).toContain('GUESS: The image prints for ever');
  expect(rows[0].propagated).toBeGreaterThan(0);
});

test('one that neither ends nor prints gets an arbitrary end, and says so', async () => {
  const { text } = await initAndRun(await buildLogger('silent.elf', '-DSILENT'));
  expect(text).toContain('GUESS: The image neither ends nor prints');
  expect(text).toContain('GUESS: The image prints nothing');
});

test('an image that does not run on the board is refused, and nothing is written', async () => {
  const elf = await buildLogger('elsewhere.elf', '-Wl,-Tdata=0x90000000');
  const { exitCode, stderr } = await superglue([
    'init',
    path('none'),
    '--firmware',
    elf,
    '--machine',
    'mps2-an385',
  ]);
  expect([exitCode, existsSync(path('none'))]).toEqual([2, false]);
  expect(stderr).toMatch(/elsewhere.elf does not run, even with no fault.\nOn mps2-an385 it /);
});
