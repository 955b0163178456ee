/** scripts/setup.sh against stand-ins for the package managers, which only record what they are asked. */
import { existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { requireTool } from '../../src/support/tools.js';

async function setUp(
  groups: string[],
  { missing = 'nothing', uid = 0, sudo = true, npmInstalled = true, host = 'amd64' },
) {
  const bin = mkdtempSync(join(tmpdir(), 'superglue-test-'));
  onTestFinished(() => rmSync(bin, { recursive: true }));
  const log = join(bin, 'log');
  const standIns = {
    id: `echo ${uid}`,
    node: 'true',
    dpkg: `echo ${host}`,
    'dpkg-query': `case $4 in ${missing}) exit 1 ;; '') echo 'installed other (= 1), qemu-system-riscv64 (= 1),' ;; *) echo installed ;; esac`,
    'apt-get': 'echo "apt-get $*" >>"$LOG"',
    npm: `if [ $1 = ls ]; then exit ${Number(!npmInstalled)}; fi; echo "npm $*" >>"$LOG"`,
    ...(sudo && { sudo: 'printf "sudo " >>"$LOG"; "$@"' }),
  };
  for (const [name, body] of Object.entries(standIns))
    writeFileSync(join(bin, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  for (const tool of ['awk', 'dirname', 'env', 'grep', 'xargs'])
    symlinkSync(requireTool(tool), join(bin, tool));
  const options = { env: { PATH: bin, LOG: log }, extendEnv: false, reject: false };
  const { exitCode, stdout, stderr } = await execa('/bin/sh', ['scripts/setup.sh', ...groups], options);
  return {
    exitCode,
    stdout,
    stderr,
    calls: existsSync(log) ? readFileSync(log, 'utf8').trim().split('\n') : [],
  };
}

test('with everything there it only builds, silently', async () => {
  expect(await setUp(['run', 'test'], {})).toEqual({
    exitCode: 0,
    stdout: '',
    stderr: '',
    calls: ['npm run --silent build'],
  });
});

test('it names what is missing from the groups asked for, and installs that alone', async () => {
  const { stderr, calls } = await setUp(['run'], { missing: 'qemu-utils|gcc|chromium', npmInstalled: false });
  expect(stderr).toMatch(
    /will be installed with apt-get: qemu-utils gcc\n.*npm packages .* will be installed/,
  );
  expect(calls).toEqual([
    expect.stringMatching(/^apt-get .* update$/),
    expect.stringMatching(/^apt-get .* install -y --no-install-recommends qemu-utils gcc$/),
    expect.stringMatching(/^npm ci /),
    'npm run --silent build',
  ]);
});

test('an ordinary user goes through sudo, or is told the command', async () => {
  expect((await setUp(['run'], { missing: 'gcc', uid: 1000 })).calls[1]).toMatch(/^sudo apt-get .* gcc$/);
  expect(await setUp(['run'], { missing: 'gcc', uid: 1000, sudo: false })).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('As root, run: apt-get install gcc'),
    calls: [],
  });
});

test('a name that an installed package provides is not missing', async () => {
  const { stderr } = await setUp(['test'], { missing: 'qemu-system-riscv64|gdb' });
  expect(stderr).toMatch(/will be installed with apt-get: gdb$/);
});

test.each([
  ['amd64', 'gcc-x86-64-linux-gnu grub-pc-bin'],
  ['arm64', 'gcc-x86-64-linux-gnu'],
])(
  'on %s it installs the compiler of the bundled guest, and no package of another host',
  async (host, packages) => {
    const { stderr } = await setUp(['run', 'test'], { missing: 'gcc-x86-64-linux-gnu|grub-pc-bin*', host });
    expect(stderr).toMatch(new RegExp(`apt-get: ${packages}$`));
  },
);
