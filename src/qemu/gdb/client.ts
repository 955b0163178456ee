import { InfrastructureError } from '../../support/errors.js';
import type { GdbLink } from './link.js';
import { type Register, readTargetDescription, type TargetDescription } from './target-description.js';

export type Address = number | bigint;

export interface Stop {
  /** `trap` is a breakpoint or a finished step; `shutdown` a power-off, reset or triple fault. */
  reason: 'trap' | 'watchpoint' | 'interrupted' | 'shutdown' | 'other';
  /** The start of the watchpoint that was hit. */
  address?: bigint;
}

/** The stub answered a request with an error, as it does for an address that is not mapped. */
export class StubError extends InfrastructureError {}

const REASONS: Record<string, Stop['reason']> = { '02': 'interrupted', '03': 'shutdown', '05': 'trap' };
/** QEMU's packets hold 4096 characters, two to a byte. */
const CHUNK_BYTES = 2000;

function hex(value: Address): string {
  return value.toString(16);
}

function parseStop(reply: string): Stop {
  const watched = /watch:([0-9a-f]+)/.exec(reply)?.[1];
  if (watched) return { reason: 'watchpoint', address: BigInt(`0x${watched}`) };
  return { reason: REASONS[reply.slice(1, 3)] ?? 'other' };
}

/**
 * A client of QEMU's GDB stub, for little-endian guests. Each method queues its packets before it
 * returns, so `Promise.all([gdb.writeMemory(…), gdb.readMemory(…), gdb.continue()])` is one round trip.
 */
export class Gdb {
  readonly link: GdbLink;
  #description: TargetDescription = { architecture: undefined, registers: [] };
  #byName = new Map<string, Register>();

  constructor(link: GdbLink) {
    this.link = link;
  }

  get description(): TargetDescription {
    return this.#description;
  }

  /** The stub ignores `p` and `P` until this is done. */
  async describe(): Promise<void> {
    this.#description = await readTargetDescription(async (name) => {
      for (let text = ''; ; ) {
        const part = await this.#ask(`qXfer:features:read:${name}:${hex(text.length)},${hex(CHUNK_BYTES)}`);
        text += part.slice(1);
        if (part[0] !== 'm') return text;
      }
    });
    this.#byName = new Map(this.#description.registers.toReversed().map((each) => [each.name, each]));
  }

  register(name: string): Register {
    const register = this.#byName.get(name);
    if (!register) throw new InfrastructureError(`the GDB stub has no register named ${name}`);
    return register;
  }

  async readRegister(name: string): Promise<bigint> {
    const reply = await this.#ask(`p${hex(this.register(name).number)}`);
    return BigInt(`0x${Buffer.from(reply, 'hex').reverse().toString('hex')}`);
  }

  async writeRegister(name: string, value: bigint): Promise<void> {
    const { number, bits } = this.register(name);
    const bytes = Buffer.from(hex(BigInt.asUintN(bits, value)).padStart(bits / 4, '0'), 'hex');
    await this.#ask(`P${hex(number)}=${bytes.reverse().toString('hex')}`);
  }

  /** The core registers in the stub's own layout. */
  async readRegisters(): Promise<Buffer> {
    return Buffer.from(await this.#ask('g'), 'hex');
  }

  async readMemory(address: Address, length: number): Promise<Buffer> {
    const parts: Promise<string>[] = [];
    for (let at = 0; at < length; at += CHUNK_BYTES) {
      parts.push(
        this.#ask(`m${hex(BigInt(address) + BigInt(at))},${hex(Math.min(CHUNK_BYTES, length - at))}`),
      );
    }
    return Buffer.from((await Promise.all(parts)).join(''), 'hex');
  }

  async writeMemory(address: Address, bytes: Buffer): Promise<void> {
    const parts: Promise<string>[] = [];
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      const part = bytes.subarray(at, at + CHUNK_BYTES);
      parts.push(
        this.#ask(`M${hex(BigInt(address) + BigInt(at))},${hex(part.length)}:${part.toString('hex')}`),
      );
    }
    await Promise.all(parts);
  }

  /** Whether memory addresses are physical from now on. At first they are virtual. */
  async usePhysicalAddresses(physical: boolean): Promise<void> {
    await this.#ask(`Qqemu.PhyMemMode:${Number(physical)}`);
  }

  /** A stop at a breakpoint, or after a step, makes QEMU discard all translated code. */
  async addBreakpoint(address: Address): Promise<void> {
    await this.#ask(`Z1,${hex(address)},1`);
  }

  async removeBreakpoint(address: Address): Promise<void> {
    await this.#ask(`z1,${hex(address)},1`);
  }

  /** Stops the guest when it writes there. Such a stop keeps translated code. The address is virtual. */
  async addWatchpoint(address: Address, length: number): Promise<void> {
    await this.#ask(`Z2,${hex(address)},${hex(length)}`);
  }

  async removeWatchpoint(address: Address, length: number): Promise<void> {
    await this.#ask(`z2,${hex(address)},${hex(length)}`);
  }

  /** From a breakpoint's own address this stops again at once: `step` first. */
  async continue(): Promise<Stop> {
    return parseStop(await this.link.resume('c'));
  }

  /** One instruction, with interrupts and timers held off. */
  async step(): Promise<Stop> {
    return parseStop(await this.link.resume('s'));
  }

  /** Makes the pending `continue` or `step` return. */
  interrupt(): void {
    this.link.interrupt();
  }

  /** Runs a command of QEMU's human monitor, and gives what it printed. */
  async monitor(command: string): Promise<string> {
    await this.#ask(`qRcmd,${Buffer.from(command).toString('hex')}`);
    return this.link.takeConsole();
  }

  async #ask(payload: string): Promise<string> {
    const reply = await this.link.request(payload);
    if (reply === '' || (reply[0] === 'E' && reply.length === 3)) {
      throw new StubError(`the GDB stub answered "${reply}" to ${payload.slice(0, 40)}`);
    }
    return reply;
  }
}
