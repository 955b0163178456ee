import { randomUUID } from 'node:crypto';
import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  readSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeSystemError, InfrastructureError } from '../support/errors.js';

/** Linux's value, which Node does not export. */
const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;

function openNameless(folder: string): number {
  try {
    return openSync(folder, O_TMPFILE | constants.O_RDWR, 0o600);
  } catch {
    // Some file systems have no O_TMPFILE.
    const path = join(folder, `superglue-${randomUUID()}`);
    const descriptor = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return descriptor;
  }
}

/** A file with no name, so that nothing is left behind however the runner ends. */
export class ScratchFile {
  #descriptor: number;

  /** `memory` prefers a RAM file system. Containers keep theirs small, so it suits small files only. */
  constructor(place: 'memory' | 'disk' = 'disk') {
    let failure: unknown;
    for (const folder of place === 'memory' ? ['/dev/shm', tmpdir()] : [tmpdir()]) {
      try {
        this.#descriptor = openNameless(folder);
        return;
      } catch (error) {
        failure = error;
      }
    }
    throw new InfrastructureError(`cannot create a file in ${tmpdir()}: ${describeSystemError(failure)}`);
  }

  /** By which another process of this user can open it, until it is closed here. */
  get path(): string {
    return `/proc/${process.pid}/fd/${this.#descriptor}`;
  }

  read(into: Buffer, position: number): Buffer {
    for (let done = 0; done < into.length; ) {
      const count = readSync(this.#descriptor, into, done, into.length - done, position + done);
      if (count === 0) throw new InfrastructureError(`a scratch file ends at ${position + done} bytes`);
      done += count;
    }
    return into;
  }

  write(bytes: Uint8Array, position: number): void {
    try {
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(this.#descriptor, bytes, done, bytes.length - done, position + done);
      }
    } catch (error) {
      throw new InfrastructureError(`cannot write a scratch file: ${describeSystemError(error)}`);
    }
  }

  get size(): number {
    return fstatSync(this.#descriptor).size;
  }

  /** Keeps only the first `kept` bytes. */
  clear(kept = 0): void {
    ftruncateSync(this.#descriptor, kept);
  }

  close(): void {
    if (this.#descriptor >= 0) closeSync(this.#descriptor);
    this.#descriptor = -1;
  }
}
