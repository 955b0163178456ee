import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Qemu } from '../process.js';

export interface SharedStub {
  /** For GDB's `target remote`. */
  path: string;
  /** Ends QEMU too. */
  close(): Promise<void>;
}

/** Hands the GDB stub over to one real GDB, on a socket that only this user can reach and that goes once it is used. */
export async function shareStub(qemu: Qemu): Promise<SharedStub> {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-gdb-'));
  const path = join(folder, 'stub');
  const stub = qemu.gdb.link.release();
  let client: Socket | undefined;
  const withdraw = (): void => {
    server.close();
    rmSync(folder, { recursive: true, force: true });
    process.off('exit', withdraw);
  };
  const server = createServer((socket) => {
    client = socket.on('error', () => {});
    withdraw();
    socket.pipe(stub).pipe(socket);
  });
  process.on('exit', withdraw);
  await once(server.listen(path), 'listening');
  return {
    path,
    async close() {
      withdraw();
      client?.destroy();
      stub.resume();
      await qemu.close();
    },
  };
}
