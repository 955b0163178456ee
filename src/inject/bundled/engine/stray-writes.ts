import type { ScratchFile } from '../../../qemu/scratch-file.js';
import type { BundledTarget } from '../target/target.js';

const BLOCK_BYTES = 1 << 18;

/**
 * A faulty kernel can write to any RAM, and a checkpoint holds only what a sound one uses. This keeps the rest as
 * it was when the window opened, so that no experiment reads what an earlier one left.
 */
export class StrayWrites {
  readonly #ram: ScratchFile;
  readonly #checkpointStart: number;
  readonly #blocks: { address: number; clean: Buffer }[] = [];
  readonly #now = Buffer.allocUnsafeSlow(BLOCK_BYTES);

  /** The guest must be stopped at the opening of its window, where its checkpoint ends at `checkpointEnd`. */
  constructor(ram: ScratchFile, { at, manifest }: BundledTarget, checkpointEnd: number) {
    this.#ram = ram;
    this.#checkpointStart = at.kernel_writable;
    const ranges = [
      [0, at.kernel_writable],
      [checkpointEnd, manifest.settings.memory << 20],
    ] as const;
    for (const [start, end] of ranges) {
      for (let address = start; address < end; address += BLOCK_BYTES) {
        const clean = ram.read(Buffer.alloc(Math.min(BLOCK_BYTES, end - address)), address);
        this.#blocks.push({ address, clean });
      }
    }
  }

  /** Restores what changed. Gives true if that was below the checkpoint, where QEMU may have translated it. */
  undo(): boolean {
    let codeChanged = false;
    for (const { address, clean } of this.#blocks) {
      if (this.#ram.read(this.#now.subarray(0, clean.length), address).equals(clean)) continue;
      this.#ram.write(clean, address);
      codeChanged ||= address < this.#checkpointStart;
    }
    return codeChanged;
  }
}
