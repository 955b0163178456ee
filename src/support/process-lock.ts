/** Locks between the processes of one machine. The kernel frees one when its holder ends, even by `kill -9`. */
import { statSync } from 'node:fs';
import { createServer } from 'node:net';
import { codeOf } from './errors.js';

export interface ProcessLock {
  release(): void;
}

/** Takes the lock called `name` on an existing file or folder. Undefined if it is held already. */
export function tryLock(path: string, name: string): Promise<ProcessLock | undefined> {
  const { dev, ino } = statSync(path, { bigint: true });
  const server = createServer((socket) => socket.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.once('error', (error) => (codeOf(error) === 'EADDRINUSE' ? resolve(undefined) : reject(error)));
    // A socket in Linux's abstract namespace has one owner, and leaves no file behind.
    server.listen(`\0superglue-${dev}-${ino}-${name}`, () => resolve({ release: () => void server.close() }));
  });
}
