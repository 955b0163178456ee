/** The command line on a QEMU that differs from the installed one, which a wrapper script plays. */
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { ARCHITECTURE_NAMES } from '../../src/qemu/architectures.js';
import { pluginLoadError } from '../../src/qemu/plugin/load-error.js';
import { requireTool } from '../../src/support/tools.js';
import { superglue, verdicts } from '../campaign/command.js';
import { workshop } from '../inject/external/guests.js';
import { copyWithoutExports } from './hide-exports.js';

const shop = workshop('examples/targets');
const db = join(shop.folder, 'runs.db');
const campaign = join(shop.folder, 'i386.yaml');
beforeAll(() => shop.run('sh build.sh i386 cortex-m'));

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
    expect(stderr).toMatch(/built without plugins.*your own services.*still work.*--enable-plugins/s);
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
  [
    'superglue: error: this QEMU does not export vm_stop, and its symbol table lacks it too',
    'docs/platforms.md',
  ],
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

const runArm = (database: string, env = {}) =>
  superglue(
    [
      ...[
        'run',
        join(shop.folder, 'architectures.yaml'),
        '--targets',
        'cortex-m',
        '--db',
        join(shop.folder, database),
      ],
      ...['--models', 'single-bit,skip,memory-bit', '--samples', '15', '--engine', 'warm', '--jobs', '1'],
    ],
    env,
  );

describe('a QEMU that exports none of its internals', () => {
  const copyIn = (name: string, symbolTable: boolean) => {
    const folder = join(shop.folder, name);
    mkdirSync(folder);
    copyWithoutExports('qemu-system-arm', join(folder, 'qemu-system-arm'), symbolTable);
    return { folder, env: { PATH: `${folder}:${process.env.PATH}` } };
  };
  let withTable: ReturnType<typeof copyIn>;
  let expected: string[];
  beforeAll(async () => {
    withTable = copyIn('symbol table', true);
    await runArm('exported.db');
    expected = await verdicts(join(shop.folder, 'exported.db'));
  });

  test('gives the same verdicts from its symbol table', async () => {
    expect(await runArm('table.db', withTable.env)).toMatchObject({ exitCode: 0 });
    expect(expected).toHaveLength(45);
    expect(await verdicts(join(shop.folder, 'table.db'))).toEqual(expected);
  });

  test('needs a whole debug file of the same build once it is stripped', async () => {
    const { folder, env } = copyIn('stripped', false);
    const expectRefusal = async () =>
      expect(await runArm('refused.db', env)).toMatchObject({
        exitCode: 2,
        stderr: expect.stringMatching(
          /does not export \w+, and it has no symbol table or debug file.*unstripped/s,
        ),
      });
    await expectRefusal();

    const original = join(withTable.folder, 'qemu-system-arm');
    const { stdout } = await shop.run(`readelf -nW -p .gnu_debuglink ${requireTool('qemu-system-arm')}`);
    const debugFile = join(folder, /\S+\.debug/.exec(stdout)[0]);
    const otherBuild = readFileSync(original);
    otherBuild[otherBuild.indexOf(Buffer.from(/Build ID: (\w+)/.exec(stdout)[1], 'hex'))] ^= 1;
    writeFileSync(debugFile, otherBuild);
    await expectRefusal();

    copyFileSync(original, debugFile);
    truncateSync(debugFile, 100_000);
    await expectRefusal();

    copyFileSync(original, debugFile);
    expect(await runArm('debug.db', env)).toMatchObject({ exitCode: 0 });
    expect(await verdicts(join(shop.folder, 'debug.db'))).toEqual(expected);
  });
});
