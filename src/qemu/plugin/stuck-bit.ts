/** The runner's side of plugin/standalone/stuck-bit.c. Use it only while the guest is stopped. */
import { InfrastructureError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { openStandalonePlugin, type StandalonePlugin } from './standalone.js';

/** The plugin's structure has these 64-bit words: mask, value, address, byte and failed. */
const BYTES = 40;
const [ADDRESS_AT, FAILED_AT] = [16, 32];

export class StuckBit {
  private constructor(private readonly plugin: StandalonePlugin) {}

  static async open(binary: string): Promise<StuckBit> {
    return new StuckBit(await openStandalonePlugin('stuck-bit', binary));
  }

  /** For the QEMU that is to hold the bit. */
  get args(): string[] {
    return this.plugin.args;
  }

  /** Write the byte through the stub first, so that QEMU and the engine know that it has changed. */
  hold(physical: bigint, bit: number, value: number): void {
    const words = BigUint64Array.of(1n << BigInt(bit), BigInt(value << bit), physical, 0n, 0n);
    this.plugin.shared.write(new Uint8Array(words.buffer), 0);
  }

  /** Throws if the bit could not be held, as the run then had another fault than was asked for. */
  release(): void {
    const state = this.plugin.shared.read(Buffer.alloc(BYTES), 0);
    this.plugin.shared.write(Buffer.alloc(BYTES), 0);
    if (state.readBigUInt64LE(FAILED_AT) === 0n) return;
    const address = hex(state.readBigUInt64LE(ADDRESS_AT));
    throw new InfrastructureError(`a bit at ${address} cannot be held, as that is not plain memory`);
  }

  close(): void {
    this.plugin.shared.close();
  }
}
