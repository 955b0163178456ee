/** The gate on small firmware, in QEMU and through the command line. */
import { chmodSync, copyFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { execa, execaSync } from 'execa';
import { expect, test } from 'vitest';
import { superglue } from '../campaign/command.js';
import { scratchPaths } from '../store/synthetic.js';

const path = scratchPaths();
const FIXTURES = 'test/nightly/fixtures';
const CRASH = { event: 'exception', outcome: 'segfault' };

function build(source: string, ...flags: string[]) {
  const elf = path(`${source}${flags.join('')}.elf`);
  const link =
    source === 'setting'
      ? ['-O1', '-Wl,--section-start=.vectors=0,-Ttext=0x100,-Tdata=0x20000000,-e,reset']
      : ['-O0', '-T', 'link.ld'];
  const args = ['-mcpu=cortex-m3', '-g', '-nostdlib', ...link, ...flags, `${source}.c`, '-o', elf];
  execaSync('arm-none-eabi-gcc', args, { cwd: `${FIXTURES}/firmware` });
  return elf;
}

function campaign(keys: object, ...targets: object[]) {
  const file = path();
  const boards = targets.map((target) => ({ machine: 'mps2-an385', ...target }));
  writeFileSync(file, JSON.stringify({ name: 'fw', ...keys, targets: boards }));
  return file;
}

/** With -DCHECKED, a second copy guards the variable `gain`. */
function setting(name: string, ...flags: string[]) {
  const verdicts = [
    { symbol: 'done', outcome: 'ok' },
    { symbol: 'safe_state', outcome: 'safe-stop' },
    { memory: 'result', outcome: 'propagated' },
    CRASH,
  ];
  return { name, kernel: build('setting', ...flags), start: 'work', verdicts };
}

const memory = (...targets: object[]) => campaign({ samples: 100, models: ['memory-bit'] }, ...targets);
const night = (folder: string, file: string, ...flags: string[]) =>
  superglue(['nightly', file, '--dir', folder, '--jobs', '1', ...flags]);

async function runBoth(db: string, ...files: string[]) {
  for (const file of files)
    expect((await superglue(['run', file, '--db', db, '--jobs', '1'])).exitCode).toBe(0);
  return (...flags: string[]) => superglue(['compare', 'previous', 'latest', '--db', db, ...flags]);
}

test("in a released folder, a red night names the variable, with a command that replays it, and a target's new name needs --accept", async () => {
  const folder = path("the team's_nights");
  cpSync(`${FIXTURES}/version-3`, folder, { recursive: true });
  copyFileSync('test/store/fixtures/version-3.sqlite', `${folder}/nightly.db`);
  const report = (name: string) => readFileSync(`${folder}/report/${name}`, 'utf8');

  const red = await night(folder, memory(setting('app')), '--html', path('red.html'));
  expect([red.exitCode, red.stdout]).toEqual([1, expect.stringContaining('run 4 (fw) against base run 2')]);
  expect(report('last-night.xml')).toMatch(
    /What got worse:\n {2}variable gain, .*\n {4}superglue replay \d+ --db/,
  );
  expect(report('index.html')).toMatch(/<title>Red: .*What got worse.*>gain</s);
  expect(readFileSync(path('red.html'), 'utf8')).toBe(report('index.html'));
  const [, command] = /^\| gain .*`(.*)`/m.exec(report('last-night.md'));
  writeFileSync(path('superglue'), `#!/bin/sh\nexec node '${resolve('dist/cli/main.js')}' "$@"\n`);
  chmodSync(path('superglue'), 0o755);
  const replay = await execa('sh', ['-c', command], {
    cwd: '/',
    env: { PATH: `${path('.')}:${process.env.PATH}` },
  });
  expect(replay.stdout).toContain('gain');

  const renamed = memory(setting('application'));
  const refused = await night(folder, renamed);
  expect([refused.exitCode, refused.stderr]).toEqual([
    2,
    expect.stringMatching(/lacks app, base, memory-bit.*--accept/),
  ]);
  expect((await night(folder, renamed, '--resume', '--accept')).exitCode).toBe(0);
});

test('a check removed beside idle RAM is too small to tell by uniform samples, and red by live ones', async () => {
  const [good, bad] = [['-DCHECKED'], []].map((flags) =>
    memory(setting('app', '-DLOG_BYTES=4096', ...flags)),
  );
  const compare = await runBoth(path(), good, bad);
  expect((await compare()).stdout).toMatch(/too small to tell .* It would take at least\s[\d,]+\ssamples/);

  const folder = path('live');
  expect((await night(folder, good, '--sampling', 'live')).exitCode).toBe(0);
  const { exitCode, stdout } = await night(folder, bad, '--sampling', 'live');
  expect([exitCode, stdout]).toEqual([1, expect.stringMatching(/What got worse.*\| gain /s)]);
});

test('a first sample that leaves doubt is followed by a second, of both images', async () => {
  const folder = path('second');
  const small = (...flags: string[]) => night(folder, memory(setting('app', ...flags)), '--samples', '20');
  await small('-DCHECKED');
  const { exitCode, stderr } = await small();
  expect([exitCode, stderr.match(/80 more samples of the image of run \d/g)?.length]).toEqual([1, 2]);
});

test('hardening that turns bypasses into crashes shows as a gain, and passes with --fail-on propagated', async () => {
  const verdicts = [{ symbol: 'refused', outcome: 'ok' }, { symbol: 'opened', outcome: 'propagated' }, CRASH];
  const door = (...flags: string[]) =>
    campaign(
      { samples: 'all', models: ['skip'] },
      { name: 'door', kernel: build('door', ...flags), start: 'check', verdicts },
    );
  const compare = await runBoth(path(), door(), door('-DHARD'));
  const all = await compare();
  expect([all.exitCode, all.stdout]).toEqual([
    1,
    expect.stringMatching(/Silently wrong \(propagated\) +better +4 +0 /),
  ]);
  const wrong = await compare('--fail-on', 'propagated', '--format', 'json');
  const { verdict, rows } = JSON.parse(wrong.stdout);
  expect([wrong.exitCode, verdict]).toEqual([0, 'improvement']);
  expect(rows[0].better).toMatchObject([{ place: 'check', outcome: 'propagated', base: 4, candidate: 0 }]);
});
