/** The runner's side of plugin/standalone/stuck-bit.c. Use it only while the guest is stopped. */
import { InfrastructureError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { STUCK_BIT } from './protocol.js';
import { openStandalonePlugin, type StandalonePlugin } from './standalone.js';

export class StuckBit {
  private constructor(private readonly plugin: StandalonePlugin<typeof STUCK_BIT.fields>) {}

  static async open(binary: string): Promise<StuckBit> {
    return new StuckBit(await openStandalonePlugin('stuck-bit', binary, STUCK_BIT));
  }

  /** For the QEMU that is to hold the bit. */
  get args(): string[] {
    return this.plugin.args;
  }

  /** Write the byte through the stub first, so that QEMU and the engine know that it has changed. */
  hold(physical: bigint, bit: number, value: number): void {
    const { shared } = this.plugin;
    shared.write('mask', 1 << bit);
    shared.write('value', value << bit);
    shared.write('address', physical);
  }

  /** Throws if the bit could not be held, as the run then had another fault than was asked for. */
  release(): void {
    const { shared } = this.plugin;
    const failed = shared.value('failed');
    const unseen = shared.value('mask') !== 0n && shared.value('host') === 0n;
    shared.clear('mask', 'host', 'failed');
    if (!failed && !unseen) return;
    const address = hex(shared.value('address'));
    if (unseen) throw new InfrastructureError(`the bit at ${address} was never held`);
    throw new InfrastructureError(`a bit at ${address} cannot be held, as that is not plain memory`);
  }

  close(): void {
    this.plugin.shared.close();
  }
}
