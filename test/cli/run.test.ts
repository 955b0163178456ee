import { existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { afterAll, expect, test } from 'vitest';
import { describeProgress } from '../../src/cli/shared/progress.js';
import { requireTool } from '../../src/support/tools.js';
import { superglue, verdicts } from '../campaign/command.js';

const folder = mkdtempSync(join(tmpdir(), 'superglue-test-'));
afterAll(() => rmSync(folder, { recursive: true }));

function pathWithout(missing: string, more: string[] = []): string {
  const bin = mkdtempSync(join(folder, 'bin-'));
  const tools = ['qemu-system-i386', 'qemu-img', 'setpriv', 'gcc', 'as', 'ar', 'ld', 'objcopy', 'nm'];
  for (const tool of [...tools, ...more].filter((name) => name !== missing))
    symlinkSync(requireTool(tool), join(bin, tool));
  return bin;
}

test('two runs share a database, agree whatever their jobs, and print plain text', async () => {
  const [db, html] = [join(folder, 'a b', 'shared.db'), join(folder, 'new', 'report.html')];
  const args = ['run', 'smoke', '--db', db, '--targets', 'lock'];
  const [one, four] = await Promise.all([
    superglue([...args, '--jobs', '1', '--html', html]),
    superglue([...args, '--jobs', '4']),
  ]);
  expect([one.exitCode, four.exitCode]).toEqual([0, 0]);
  expect(one.stdout).toMatch(/^lock +25 +25 /m);
  expect(one.stdout).toContain(`HTML report: ${html}`);
  expect(readFileSync(html, 'utf8')).toMatch(/^<!doctype html>/i);
  expect(one.stderr).toMatch(/100% +150\/150 faults/);
  expect(one.stdout + one.stderr).not.toContain('\x1b');
  expect(await verdicts(db, 2)).toEqual(await verdicts(db, 1));

  const runs = JSON.parse((await superglue(['runs', '--db', db, '--format', 'json'])).stdout);
  const provenance = { qemu: expect.stringContaining('QEMU'), compiler: expect.stringContaining('gcc') };
  expect(runs).toMatchObject(
    [1, 2].map((id) => ({ id, name: 'smoke', status: 'complete', done: 150, provenance })),
  );
});

test('a reader that has gone does not change the exit status', async () => {
  const idl = join(folder, 'bad.idl');
  writeFileSync(idl, 'int broken(');
  const check = superglue(['check', idl, '--format', 'json']);
  check.stdout.destroy();
  expect((await check).exitCode).toBe(1);
});

test('--html never replaces the database', async () => {
  const db = join(folder, 'kept.db');
  const cell = ['--targets', 'lock', '--variants', 'base', '--models', 'none', '--samples', '1'];
  const { exitCode, stderr } = await superglue(['run', 'smoke', ...cell, '--db', db, '--html', db]);
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(/it is the database$/)]);
  expect((await superglue(['runs', '--db', db])).stdout).toMatch(/smoke +complete/);
});

test.each([
  [['run', 'smoke', '--db', ''], "the database's name is empty"],
  [['worker', '--queue', 'head'], '--queue expects redis://HOST[:PORT][/DB], or rediss://'],
  [['check', tmpdir()], 'it is a folder'],
  [['init', fileURLToPath(import.meta.url)], 'it is not a folder'],
])('%j says what is wrong', async (args, message) => {
  const { exitCode, stderr } = await superglue(args);
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test.each([
  ['qemu-system-i386', 'qemu-system-x86'],
  ['gcc', 'gcc'],
])('without %s, run gives one line and status 2', async (tool, name) => {
  const { exitCode, stderr } = await superglue(['run', 'smoke', '--db', join(folder, 'missing.db')], {
    PATH: pathWithout(tool),
  });
  expect(exitCode).toBe(2);
  expect(stderr.split('\n').slice(1)).toEqual([
    `error: ${tool} is not installed or not on the PATH. On Debian: sudo apt-get install ${name}`,
  ]);
});

test('doctor passes here, and names the package that is lacking', async () => {
  const [here, bare] = await Promise.all([
    superglue(['doctor']),
    superglue(['doctor'], { PATH: pathWithout('qemu-img') }),
  ]);
  expect([here.exitCode, here.stdout]).toEqual([0, expect.stringMatching(/^ok +a trial fault/m)]);
  expect([bare.exitCode, bare.stderr]).toEqual([2, expect.stringMatching(/apt-get install qemu-utils$/)]);
});

test('doctor works with only the QEMU for Arm, and fails with none', async () => {
  const arm = await superglue(['doctor'], { PATH: pathWithout('qemu-system-i386', ['qemu-system-arm']) });
  expect([arm.exitCode, arm.stdout]).toEqual([0, expect.stringMatching(/^ok +your arm images/m)]);
  expect(arm.stdout).toMatch(/^absent +qemu-system-i386 +for the bundled guest/m);
  const none = await superglue(['doctor'], { PATH: pathWithout('qemu-system-i386') });
  expect([none.exitCode, none.stderr]).toEqual([2, expect.stringMatching(/install qemu-system-x86$/)]);
});

test('under a limit on the address space, run names the limit and a way to run within it', async () => {
  const args = ['run', 'smoke', '--targets', 'lock', '--samples', '1', '--db', join(folder, 'limit.db')];
  const limited = (env) =>
    execa('prlimit', [`--as=${8 * 2 ** 30}`, process.execPath, 'dist/cli/main.js', ...args], {
      env,
      reject: false,
    });
  const { exitCode, stderr } = await limited({});
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining('limited to 8.0 GiB (ulimit -v)')]);
  expect(stderr).not.toContain('bug in superglue');
  expect((await limited({ NODE_OPTIONS: /NODE_OPTIONS=([\w-]+)/.exec(stderr)?.[1] })).exitCode).toBe(0);
});

test.each([
  [['run', 'no-such.yaml'], 'cannot read no-such.yaml: no such file or directory'],
  [['run', 'paper', '--models', 'singlebit'], 'did you mean "single-bit"?'],
  [['run', 'paper', '--queu=redis://:hunter2@127.0.0.1'], "unknown option '--queu=redis://***@127.0.0.1'"],
])('%j exits 2 with a message and makes no database', async (args, message) => {
  const db = join(folder, 'never.db');
  const { exitCode, stdout, stderr } = await superglue([...args, '--db', db]);
  expect([exitCode, stdout, stderr]).toEqual([2, '', expect.stringContaining(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(existsSync(db)).toBe(false);
});

test('time left in a resumed run comes from this sitting alone', () => {
  const first = { done: 8000, total: 10_000, executed: 0 };
  expect(describeProgress(first, { ...first, done: 8500, executed: 300 }, 30)).toBe(
    '85%  8,500/10,000 faults  300 executed (10/s)  1 min 30 s left',
  );
});
