/** The reference row: Debian's Apache on the host, serving the same files on loopback. */
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chmod, writeFile } from 'node:fs/promises';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { execa } from 'execa';
import { InfrastructureError } from '../../support/errors.js';
import { withTempFolder } from '../../support/temp-folder.js';
import { findTool, requireTool } from '../../support/tools.js';
import type { WebSite } from './site.js';

const MODULES = ['mpm_event', 'authz_core'].map((name) => ({
  name,
  file: `/usr/lib/apache2/modules/mod_${name}.so`,
}));
const NOBODY = 65534;
const START_LIMIT_MS = 20_000;

export function hasApache(): boolean {
  return findTool('apache2') !== undefined && MODULES.every(({ file }) => existsSync(file));
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Like the guest, it keeps no access log. Started by root, its workers run as nobody. */
function configuration(port: number): string {
  return [
    ...MODULES.map(({ name, file }) => `LoadModule ${name}_module ${file}`),
    ...[`Listen 127.0.0.1:${port}`, 'ServerName 127.0.0.1', `User #${NOBODY}`, `Group #${NOBODY}`],
    ...['DocumentRoot .', 'DefaultRuntimeDir .', 'PidFile .pid', 'ErrorLog .log', ''],
  ].join('\n');
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  const found = await once(socket, 'connect').then(Boolean, () => false);
  socket.destroy();
  return found;
}

async function serve<Result>(folder: string, port: number, work: () => Promise<Result>): Promise<Result> {
  const command = [requireTool('apache2'), '-d', folder, '-f', '.conf', '-D', 'FOREGROUND'];
  // Detached, as it stops its workers by signalling its whole process group.
  const apache = execa(requireTool('setpriv'), ['--pdeathsig', 'TERM', ...command], {
    stdin: 'ignore',
    reject: false,
    detached: true,
  });
  try {
    const deadline = performance.now() + START_LIMIT_MS;
    // It writes this file only once the port is its own.
    while (!existsSync(join(folder, '.pid')) || !(await isListening(port))) {
      if (apache.exitCode !== null || performance.now() > deadline) {
        apache.kill();
        throw new InfrastructureError(
          `Apache did not start (--no-apache leaves it out): ${(await apache).stderr}`,
        );
      }
      await setTimeout(20);
    }
    return await work();
  } finally {
    apache.kill();
    await apache;
  }
}

export async function withApache<Result>(
  site: WebSite,
  work: (port: number) => Promise<Result>,
): Promise<Result> {
  return withTempFolder('apache', async (folder) => {
    const port = await freePort();
    await chmod(folder, 0o755);
    await writeFile(join(folder, '.conf'), configuration(port));
    for (const [path, body] of site) {
      await writeFile(join(folder, path), body);
      await chmod(join(folder, path), 0o644);
    }
    return serve(folder, port, () => work(port));
  });
}
