/** `compile --port posix` and `init --port posix`, as a user runs them, and the store that they ship. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { portFiles } from '../../src/cli/shared/port-files.js';
import { analyse, emitLinked, PORTS } from '../../src/idl/index.js';
import { packagePath } from '../../src/support/paths.js';
import { interfaces, write } from '../idl/arbitrary.js';
import { modelOf, scratch } from '../idl/compile.js';
import { FIXTURES, IS_FULL, MAIN } from './posix.js';

function writeFlat(folder, files) {
  for (const [path, text] of Object.entries(files)) writeFileSync(join(folder, basename(path)), text);
}

test('the project that init writes passes its own test, and refuses a client of another interface', async () => {
  const cwd = scratch();
  const run = execa({ cwd, env: { SG_RUNTIME_DIR: join(cwd, 'run') } });
  await run('node', [MAIN, 'init', '--port', 'posix']);
  const make = (goal) => run('make', [goal, 'CFLAGS=-Wall -Wextra -Werror']);
  expect((await make('test')).stdout).toMatch(/every answer was right\nthe server was killed \d+ times/);
  expect(readFileSync(join(cwd, 'account.service'), 'utf8')).toContain('Restart=always');

  const idl = join(cwd, 'account.idl');
  writeFileSync(idl, readFileSync(idl, 'utf8').replace('long amount', 'short amount'));
  await make('client');
  const server = run('./server', { reject: false });
  const { exitCode, stderr } = await run('./client', { reject: false }).finally(() => server.kill());
  expect({ exitCode, stderr }).toEqual({ exitCode: 1, stderr: expect.stringContaining('another IDL file') });
});

test('compile writes nothing if two interfaces have one name', async () => {
  const cwd = scratch();
  const lock = packagePath('harness', 'interfaces', 'lock.idl');
  const words = [MAIN, 'compile', lock, lock, '--port', 'posix', '--out', 'out'];
  expect((await execa('node', words, { cwd, reject: false })).stderr).toContain('two files would be written');
  expect(existsSync(join(cwd, 'out'))).toBe(false);
});

test("an interface may not hide one of the system's headers", () => {
  expect(analyse('int f(void);', 'time.idl').diagnostics).toEqual([]);
  expect(analyse('int f(void);', 'time.idl', PORTS.posix).diagnostics).toMatchObject([
    { code: 'reserved-name', message: expect.stringContaining('time.h') },
  ]);
});

test("a function with the name of one in the C library does not replace the runtime's", () => {
  const { client } = emitLinked(modelOf('int send(int word); int post(int word);'), PORTS.posix);
  expect(client['sample.h'].match(/^#define \w+ .*/gm)).toEqual(['#define send sg_own_send']);
});

test('an interface with more functions than there are function numbers compiles', async () => {
  const cwd = scratch();
  const source = Array.from({ length: 257 }, (_, index) => `int f${index}(void);`).join('\n');
  writeFlat(cwd, portFiles([modelOf(source)], PORTS.posix));
  const flags = ['-Wall', '-Wextra', '-Werror', '-fsyntax-only'];
  expect((await execa('gcc', [...flags, 'sample_server.c'], { cwd, reject: false })).stderr).toBe('');
});

test('random interfaces compile for the host with -Wall -Wextra -Werror', async () => {
  const compiles = async (spec) => {
    const cwd = scratch();
    const model = modelOf(write(spec));
    writeFlat(cwd, portFiles([model], PORTS.posix));
    const stubs = [`${model.name}_client.c`, `${model.name}_server.c`];
    const { stderr } = await execa('gcc', ['-Wall', '-Wextra', '-Werror', '-S', ...stubs], {
      cwd,
      reject: false,
    });
    expect(stderr).toBe('');
  };
  await fc.assert(fc.asyncProperty(interfaces, compiles), {
    seed: 1,
    numRuns: IS_FULL ? 60 : 5,
    endOnFailure: true,
  });
});

test('stored data is whole after a death at any of its writes', async () => {
  const cwd = scratch();
  const run = execa({ cwd });
  writeFlat(cwd, portFiles([], PORTS.posix));
  const flags = ['-O1', '-DSTORAGE_BLOCKS=20', '-I.'];
  await run('gcc', [...flags, '-fsanitize=thread', '-c', 'sg_store.c']);
  await run('gcc', [...flags, join(FIXTURES, 'store.c'), 'sg_store.o', '-o', 'store']);
  expect(await run('./store', { reject: false })).toMatchObject({ exitCode: 0, stderr: '' });
});
