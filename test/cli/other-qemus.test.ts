/** The command line on a QEMU that differs from the installed one, which a wrapper script plays. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { ARCHITECTURE_NAMES } from '../../src/qemu/architectures.js';
import { pluginLoadError } from '../../src/qemu/plugin/load-error.js';
import { requireTool } from '../../src/support/tools.js';
import { superglue, verdicts } from '../campaign/command.js';
import { workshop } from '../inject/external/guests.js';

const shop = workshop('examples/targets');
const db = join(shop.folder, 'runs.db');
const campaign = join(shop.folder, 'i386.yaml');
beforeAll(() => shop.run('sh build.sh i386'));

/** An environment in which each QEMU runs these lines of shell first. */
function wrapped(name: string, lines: string) {
  const bin = join(shop.folder, name);
  mkdirSync(bin);
  for (const program of ARCHITECTURE_NAMES.map((arch) => `qemu-system-${arch}`)) {
    writeFileSync(join(bin, program), `#!/bin/sh\n${lines}\nexec '${requireTool(program)}' "$@"\n`, {
      mode: 0o755,
    });
  }
  return { PATH: `${bin}:${process.env.PATH}` };
}

test('without plugins, doctor and run say what still works and how to get another QEMU', async () => {
  const env = wrapped(
    'no-plugins',
    `case "$*" in *-plugin*) echo 'qemu: -plugin: invalid option' >&2; exit 1 ;; esac`,
  );
  const doctor = await superglue(['doctor'], env);
  expect(doctor.stdout).toMatch(/^ok +a trial fault.*\nok +an interrupt/m);
  expect(doctor.stdout).toMatch(/^FAILED +your arm images .*it was built without plugins/m);
  for (const { exitCode, stderr } of [
    doctor,
    await superglue(['run', campaign, '--db', db, '--samples', '1'], env),
  ]) {
    expect(exitCode).toBe(2);
    expect(stderr).toMatch(
      /built without plugins.*your own services.*still work.*--enable-plugins --enable-modules/s,
    );
  }
});

test('without a function that the warm engine needs, the next engine runs, and the warning names it', async () => {
  // A copy of the plugin asks for the function by a name that no QEMU has.
  const own = mkdtempSync(join(tmpdir(), 'superglue-test-'));
  onTestFinished(() => rmSync(own, { recursive: true }));
  const copy = join(own, 'misspelt-$$.so');
  const misspell = `for word; do
    shift
    case $word in file=*/main.so,*)
      library=\${word#file=}
      LC_ALL=C sed s/tlb_destroy/tlb_destrox/g "\${library%%,*}" >"${copy}"
      word="file=${copy},\${word#*,}" ;;
    esac
    set -- "$@" "$word"
  done`;
  const env = { ...wrapped('no-function', misspell), SUPERGLUE_CACHE: own };
  const lacking = join(shop.folder, 'lacking.db');
  const run = ['run', campaign, '--db', lacking, '--samples', '6', '--jobs', '1'];
  expect(await superglue(run, env)).toMatchObject({
    exitCode: 0,
    stderr: expect.stringMatching(/warm engine cannot serve it.*does not export tlb_destrox/),
  });
  await superglue(run);
  expect(await verdicts(lacking, 1)).toEqual(await verdicts(lacking, 2));
});

test.each([
  ['qemu: Could not load plugin a.so: a.so: undefined symbol: vm_stop', 'does not export a function'],
  [
    'qemu: Could not load plugin a.so: plugin requires API version 2, but this QEMU supports only a minimum version of 7',
    'another version',
  ],
  ['qemu: Could not load plugin a.so: a.so: failed to map segment from shared object', 'SUPERGLUE_CACHE'],
])('%s', (said, advice) => {
  expect(pluginLoadError('qemu', `a warning\n${said}`)?.message).toContain(advice);
});

test("replay warns when QEMU's version is not the run's, and only then", async () => {
  const stored = join(shop.folder, 'replayed.db');
  await superglue(['run', campaign, '--db', stored, '--samples', '1', '--jobs', '1']);
  const replay = ['replay', '1', '--db', stored];
  expect(await superglue(replay)).toMatchObject({
    exitCode: 0,
    stderr: expect.not.stringContaining('warning'),
  });
  // The major and minor numbers stay, as the plugin is compiled for them.
  const rebuilt = `if [ "$1" = --version ]; then '${requireTool('qemu-system-i386')}' --version | sed '1s/$/ rebuilt/'; exit; fi`;
  expect(await superglue(replay, wrapped('rebuilt', rebuilt))).toMatchObject({
    exitCode: 0,
    stderr: expect.stringMatching(
      /^warning: run 1 used QEMU emulator version .*, but this is QEMU .* rebuilt\./,
    ),
  });
});
