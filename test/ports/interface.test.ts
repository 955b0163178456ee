/** The interface between stubs and a port, on a port that is not the bundled guest. */
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { emit } from '../../src/idl/index.js';
import { packagePath } from '../../src/support/paths.js';
import { load, modelOf, scratch } from '../idl/compile.js';

const DIRECT = fileURLToPath(new URL('fixtures/direct', import.meta.url));
const STRICT = ['-O1', '-Wall', '-Wextra', '-Werror'];
const SOURCES = ['main.c', 'cell_client.c', 'cell_server.c', 'track.c'];
const CORTEX_M = ['-mcpu=cortex-m3', '-mthumb', '-ffreestanding'];

function project(model = load(join(DIRECT, 'cell.idl'))) {
  const cwd = scratch();
  const library = packagePath('harness', 'lib');
  for (const name of readdirSync(library).filter((each) => /^(sg_|track|marshal)/.test(each)))
    cpSync(join(library, name), join(cwd, name));
  cpSync(DIRECT, cwd, { recursive: true });
  for (const [name, text] of Object.entries(emit(model))) writeFileSync(join(cwd, name), text);
  return execa({ cwd });
}

test.each([['-no-pie'], ['-pie']])(
  'every word keeps its sign and width on the host, with %s',
  async (pie) => {
    const run = project();
    await run('gcc', [...STRICT, '-fPIE', pie, ...SOURCES, '-o', 'cell']);
    expect((await run('./cell', { reject: false })).exitCode).toBe(0);
  },
);

test('and on a Cortex-M', async () => {
  const run = project();
  const link = ['-nostdlib', '-Wl,-e,reset,--section-start=.vectors=0,-Ttext=0x100'];
  await run('arm-none-eabi-gcc', [...STRICT, ...CORTEX_M, ...link, ...SOURCES, 'cortex-m.c', '-o', 'cell']);
  const machine = ['-M', 'mps2-an385', '-display', 'none', '-semihosting', '-kernel', 'cell'];
  expect((await run('qemu-system-arm', machine, { reject: false, timeout: 60_000 })).exitCode).toBe(0);
});

test("a result that Arm's compiler makes too small for an error code stops the build", async () => {
  const run = project(modelOf('char ask(void);'));
  const compile = (...flags) =>
    run('arm-none-eabi-gcc', [...CORTEX_M, ...flags, '-fsyntax-only', 'sample_server.c'], { reject: false });
  expect((await compile()).stderr).toContain('char cannot hold an error code');
  expect((await compile('-fsigned-char')).stderr).toBe('');
});

test.each([
  ['blocking', 'lock'],
  ['data', 'fs'],
  ['shared', 'event'],
])('the C compiler names the %s tier, which this port lacks and %s needs', async (tier, name) => {
  const run = project(load(packagePath('harness', 'interfaces', `${name}.idl`)));
  const { stderr } = await run('gcc', ['-fsyntax-only', `${name}_client.c`], { reject: false });
  expect(stderr).toContain(`This interface needs a port with the ${tier} tier`);
});
