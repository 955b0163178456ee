/** The gate on small firmware, in QEMU. */
import { chmodSync, copyFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { execa, execaSync } from 'execa';
import { expect, test } from 'vitest';
import { loadCampaign } from '../../src/campaign/load.js';
import { runCampaign } from '../../src/campaign/run.js';
import { loadProgram } from '../../src/inject/external/target/program.js';
import { compareRuns } from '../../src/report/compare/compare.js';
import { renderComparison } from '../../src/report/compare/render.js';
import { rowsOf } from '../../src/report/data.js';
import { withStore } from '../../src/store/store.js';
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

/** Runs both campaigns in this process, which is quicker than the command, and compares them. */
function runBoth(db: string, files: string[], overrides = {}) {
  return withStore(db, 'write', async (store) => {
    const sides = [];
    for (const file of files)
      sides.push({
        store,
        run: await runCampaign(store, loadCampaign(file, overrides), { jobs: 1 }),
        variant: null,
      });
    return { ...compareRuns(...sides), warnings: rowsOf(store, sides[1].run)[0].notes };
  });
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

  const refused = await night(folder, memory(setting('application')), '--samples', '5');
  expect([refused.exitCode, refused.stderr]).toEqual([
    2,
    expect.stringMatching(/lacks app, base, memory-bit.*--accept/),
  ]);
});

test('a check removed beside idle RAM is too small to tell by uniform samples, and red by live ones', async () => {
  const [good, bad] = [['-DCHECKED'], ['-Dsafe_state=unused']].map((flags) =>
    memory(setting('app', '-DLOG_BYTES=4096', ...flags)),
  );
  const uniform = await runBoth(path(), [good, bad]);
  expect(uniform.summary).toMatch(/too small to tell .* It would take at least [\d,]+ samples/);
  expect(uniform.warnings).toContain('verdicts[1]: this build has no safe_state, so the verdict never fires');
  const live = await runBoth(path(), [good, bad], { sampling: 'live' });
  expect(live).toMatchObject({ verdict: 'regression', rows: [{ worse: [{ place: 'gain' }] }] });
});

test('a first sample that leaves doubt is followed by a second, of both images', async () => {
  const folder = path('second');
  const small = (...flags: string[]) => night(folder, memory(setting('app', ...flags)), '--samples', '24');
  await small('-DCHECKED');
  const { exitCode, stderr } = await small();
  expect([exitCode, stderr.match(/96 more samples of the image of run \d/g)?.length]).toEqual([1, 2]);
});

test.each([
  [{ symbol: 'safe_stat', outcome: 'safe-stop' }, /did you mean "safe_state".*optional: true/s],
  [{ symbol: 'bus_fault_handler', outcome: 'segfault' }, /unknown symbol.*optional: true/s],
  [{ symbol: 'panic_handler', outcome: 'safe-stop', optional: false }, /unknown symbol/],
  [{ symbol: 'bus_fault_handler', outcome: 'segfault', optional: true }, undefined],
  [{ symbol: 'finished', outcome: 'ok', optional: true }, /optional goes only with/],
])('a build that lacks the symbol of %o', async (verdict, refusal) => {
  const target = setting('app');
  const load = async () => {
    const file = memory({ ...target, verdicts: [...target.verdicts, verdict] });
    return loadProgram(await loadCampaign(file).targets[0].recipe('base'));
  };
  if (refusal) await expect(load()).rejects.toThrow(refusal);
  else expect((await load()).markers.map(Boolean)).toEqual([true, true, false, false, false]);
});

test('one more line of log, which moves the ending, is no gain', async () => {
  const verdicts = [
    { serial: '\n', hit: 2, outcome: 'ok' },
    { output: 'differs', outcome: 'propagated' },
    CRASH,
  ];
  const app = (...flags: string[]) =>
    campaign(
      { samples: 40, models: ['skip'] },
      { name: 'app', kernel: build('banner', ...flags), start: 'main', verdicts },
    );
  const { verdict, summary } = await runBoth(path(), [app(), app('-DBANNER')]);
  expect([verdict, summary]).toEqual(['not-comparable', expect.stringContaining('the ending has moved')]);
});

test('hardening that turns bypasses into crashes shows as a gain, and passes with --fail-on propagated', async () => {
  const verdicts = [{ symbol: 'refused', outcome: 'ok' }, { symbol: 'opened', outcome: 'propagated' }, CRASH];
  const door = (...flags: string[]) =>
    campaign(
      { samples: 'all', models: ['skip'] },
      { name: 'door', kernel: build('door', ...flags), start: 'check', verdicts },
    );
  const db = path();
  const all = await runBoth(db, [door(), door('-DHARD')]);
  expect(all.verdict).toBe('regression');
  expect(renderComparison(all, 'text')).toMatch(/Silently wrong \(propagated\) +better +4 +0 /);
  const wrong = await superglue([
    'compare',
    '1',
    '2',
    '--db',
    db,
    '--fail-on',
    'propagated',
    '--format',
    'json',
  ]);
  const { verdict, rows } = JSON.parse(wrong.stdout);
  expect([wrong.exitCode, verdict]).toEqual([0, 'improvement']);
  expect(rows[0].better).toMatchObject([{ place: 'check', outcome: 'propagated', base: 4, candidate: 0 }]);
});
