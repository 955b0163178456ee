/** The guest behind a port of 127.0.0.1, by QEMU's user-mode network. */
import { readFileSync } from 'node:fs';
import type { Image } from '../../image/index.js';
import { InfrastructureError } from '../../support/errors.js';
import { cachedFolder } from '../../support/folder-cache.js';
import { packagePath } from '../../support/paths.js';
import { runTool, toolchainIdentity } from '../../support/tools.js';
import { WebGuest } from './guest.js';

const BACKLOG_LIBRARY = 'libsuperglue-backlog.so';

/** `restrict` keeps the guest from reaching anything itself, and port 0 lets the host choose a free one. */
const NETDEV = 'user,restrict=on,ipv6=off,hostfwd=tcp:127.0.0.1:0-:80';

/** The library goes by name, as LD_PRELOAD cannot hold a path with a space. */
async function backlogEnvironment(): Promise<Record<string, string>> {
  const source = packagePath('harness', 'web', 'backlog.c');
  const flags = [
    '-shared',
    '-fPIC',
    '-O2',
    '-nostdlib',
    '-Wall',
    '-Wextra',
    '-Werror',
    '-o',
    BACKLOG_LIBRARY,
  ];
  const folder = await cachedFolder(
    'backlog',
    [await toolchainIdentity(), flags, process.arch, readFileSync(source, 'utf8')],
    async (cwd) => {
      await runTool('gcc', [...flags, source], { cwd });
    },
  );
  const folders = [folder, process.env.LD_LIBRARY_PATH].filter(Boolean);
  return { LD_LIBRARY_PATH: folders.join(':'), LD_PRELOAD: BACKLOG_LIBRARY };
}

export async function serveOnLoopback(image: Image): Promise<{ guest: WebGuest; port: number }> {
  const guest = await WebGuest.boot(image, { netdev: NETDEV, env: await backlogEnvironment() });
  return guest.qemu.closeOnFailure(async () => {
    const port = /HOST_FORWARD\]\s+\d+\s+127\.0\.0\.1\s+(\d+)/.exec(await guest.monitor('info usernet'))?.[1];
    if (!port) throw new InfrastructureError('QEMU does not say which port it forwards to the web server');
    return { guest, port: Number(port) };
  });
}
