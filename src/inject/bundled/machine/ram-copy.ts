import type { ScratchFile } from '../../../qemu/scratch-file.js';
import { hex } from '../../../support/hex.js';
import type { Probe } from './probe.js';

/** The guest's writable RAM at a stop, which is all of its state: see harness/kernel/probe.h. */
export class RamCopy {
  readonly #ram: ScratchFile;
  readonly #start: number;
  #bytes: Buffer = Buffer.alloc(0);

  constructor(ram: ScratchFile, start: number) {
    this.#ram = ram;
    this.#start = start;
  }

  /** Pages past `ramEnd` need no saving, as the kernel zeroes a page when it hands it out. */
  take({ ramEnd }: Probe): void {
    if (this.#bytes.length !== ramEnd - this.#start)
      this.#bytes = Buffer.allocUnsafeSlow(ramEnd - this.#start);
    this.#ram.read(this.#bytes, this.#start);
  }

  restore(): void {
    this.#ram.write(this.#bytes, this.#start);
  }

  /** A copy of what the guest had at a physical address. */
  read(address: number, length: number): Buffer {
    const offset = address - this.#start;
    if (offset < 0 || offset + length > this.#bytes.length) {
      throw new RangeError(`${hex(address)} is outside the guest's writable memory`);
    }
    return Buffer.from(this.#bytes.subarray(offset, offset + length));
  }
}
