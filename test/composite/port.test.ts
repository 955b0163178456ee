/** The Composite port's own client and server, on a stand-in for Composite. Its kernel and booter parts need the real one. */
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packagePath } from '../../src/support/paths.js';
import { superglue } from '../campaign/command.js';

const FIXTURES = packagePath('test', 'composite', 'fixtures');
const POOL = packagePath('test', 'verify', 'fixtures', 'pool-of-48');
const BUCKET = packagePath('test', 'verify', 'fixtures', 'token-bucket');
const folder = mkdtempSync(join(tmpdir(), 'superglue-composite-'));
const sh = (command, cwd) =>
  execa('sh', ['-c', command], { cwd, reject: false, all: true, timeout: 100_000 });

beforeAll(async () => {
  for (const name of ['cos_component', 'cos_kernel_api', 'llprint', 'ps', 'sched'])
    writeFileSync(join(folder, `${name}.h`), '#include "stand-in.h"\n');
  const { all } = await sh(`gcc -pthread -rdynamic "${FIXTURES}/stand-in.c" -ldl -o stand-in`, folder);
  expect(all).toBe('');
});
afterAll(() => rmSync(folder, { recursive: true }));

const bundled = (name) => [
  name,
  packagePath('harness', 'interfaces', `${name}.idl`),
  packagePath('harness', 'components', name, `${name}.c`),
];

test.each([
  bundled('lock'),
  bundled('timer'),
  bundled('event'),
  ['pq', join(POOL, 'eager.idl'), join(POOL, 'pq.c')],
  ['bucket', join(BUCKET, 'timed.idl'), join(BUCKET, 'bucket.c')],
])('%s answers four threads of two clients rightly while it faults', async (name, idl, source) => {
  const out = join(folder, name);
  mkdirSync(out);
  expect((await superglue(['compile', idl, '--port', 'composite', '--out', out])).exitCode).toBe(0);
  const gcc = `gcc -Wall -Wextra -Werror -shared -fPIC -Wl,-Bsymbolic,-z,norelro -I .. -I "${FIXTURES}"`;
  const client = (number) =>
    `${gcc} -I client -DCOMPONENT=${number} -DUSES_${name} '-DHEADER="${name}.h"' ` +
    `-D__cosrt_ucap_sg_${name}_enter=capability${number} client/*.c "${FIXTURES}/client.c" -o client${number}.so`;
  const server = `${gcc} -I server -DCOMPONENT=1 -Dsg_${name}_enter=enter server/*.c "${source}" -o server.so`;
  const { all } = await sh(`${server} && ${client(2)} && ${client(3)} && ../stand-in`, out);
  expect(all).toMatch(/^\d{2,} lives$/);
});

test('compile also writes the parts for the kernel and the booter, and takes one interface', async () => {
  const [, lock] = bundled('lock');
  const compile = (...more) =>
    superglue(['compile', lock, ...more, '--port', 'composite', '--out', join(folder, 'bare')]);
  expect((await compile(bundled('timer')[1])).stderr).toContain('a server has one interface');
  await compile('--no-recovery');
  expect(readdirSync(join(folder, 'bare', 'system'))).toEqual([
    'sg_booter.c',
    'sg_booter.h',
    'sg_config.h',
    'sg_return_fault.h',
  ]);
  // The preset must not take such a server for one that recovers.
  const { stdout } = await sh(
    `gcc -I ../.. -I "${FIXTURES}" -DCOMPONENT=1 -c sg_enter.c && nm sg_enter.o`,
    join(folder, 'bare', 'server'),
  );
  expect(stdout).toContain('sg_composite_enter');
  expect(stdout).not.toContain('sg_recovering');
});
