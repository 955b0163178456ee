/** The rest of a run of the bundled guest, from a stop of its probe, for a fault that may need further stops. */
import { hex } from '../../../support/hex.js';
import {
  applyFault,
  FaultNotMade,
  type FaultPort,
  lostWrite,
  type ReplacedCode,
} from '../../faults/apply-fault.js';
import { isAddress } from '../../faults/flips.js';
import { physicalAddress } from '../../faults/stub-access.js';
import type { Change, FaultAction } from '../../types.js';
import { type BundledGolden, physicalOf, runOut } from '../golden/golden.js';
import { componentAt } from '../golden/injected-code.js';
import type { BundledMachine } from '../machine/machine.js';
import { frameOffset, type Probe, REGISTERS } from '../machine/probe.js';
import type { BundledTarget } from '../target/target.js';

/** As much of the stopped code's frame as has registers that take faults. */
export const FRAME_BYTES: number = frameOffset('esp') + 4;

/** Where the guest is stopped. */
export interface ProbeStop {
  /** Guest instructions since the window opened. */
  time: number;
  /** The address of the stopped code's registers. */
  registers: number;
}

export interface BundledExperiment {
  /** Undefined if the machine reset. */
  probe: Probe | undefined;
  changes: Change[];
}

/** It reaches the registers where the kernel has saved them, and memory by its physical address. */
class ProbePort implements FaultPort {
  /** Set once the run has ended. */
  ending: { probe: Probe | undefined } | undefined;
  /** The probe's clock starts again at each stop. These say how to put its log back on one clock. */
  readonly stages: { events: number; length: number }[] = [];
  /** What was in code and constants before the fault, as no engine's copy of RAM has them. */
  readonly originals = new Map<number, Buffer>();

  constructor(
    private readonly guest: BundledMachine,
    private readonly target: BundledTarget,
    private readonly golden: BundledGolden,
    public stop: ProbeStop,
  ) {}

  /** Writes first, if there are bytes. The stub's write drops any code that was translated from there. */
  async exchange(physical: number, length: number, bytes?: Buffer): Promise<Buffer> {
    const { gdb } = this.guest;
    const [, , found] = await Promise.all([
      gdb.usePhysicalAddresses(true),
      bytes && gdb.writeMemory(physical, bytes),
      gdb.readMemory(physical, length),
      gdb.usePhysicalAddresses(false),
    ]);
    return found;
  }

  #locate(location: string): [physical: number, length: number] {
    if (isAddress(location)) return [physicalOf(this.golden, Number(location)), 1];
    return [this.stop.registers + frameOffset(location), 4];
  }

  async read(location: string): Promise<bigint> {
    const [physical, length] = this.#locate(location);
    return BigInt((await this.exchange(physical, length)).readUIntLE(0, length));
  }

  async write(location: string, value: bigint): Promise<bigint> {
    const [physical, length] = this.#locate(location);
    if (physical < this.target.at.kernel_writable && !this.originals.has(physical))
      this.originals.set(physical, await this.exchange(physical, length));
    const bytes = Buffer.alloc(length);
    bytes.writeUIntLE(Number(value), 0, length);
    const found = await this.exchange(physical, length, bytes);
    // The kernel sees all RAM at its physical addresses, so that view is another path to the same bytes.
    const seen = this.stages.length > 0 ? found : await this.guest.gdb.readMemory(physical, length);
    return BigInt(seen.readUIntLE(0, length));
  }

  hardwired(): bigint {
    return 0n;
  }

  pc(): Promise<bigint> {
    return this.read('eip');
  }

  /**
   * Undefined outside the components' code. Only a later skip falls in another component than the target, and the
   * guest has then run to it, so its page table is loaded.
   */
  async #locateCode(address: bigint): Promise<{ physical: number; room: number } | undefined> {
    const component = componentAt(this.target, Number(address));
    if (!component) return undefined;
    const physical =
      component.id === this.target.component.id
        ? physicalOf(this.golden, Number(address))
        : await physicalAddress(this.guest.gdb, address);
    // A component's code is in one piece in physical memory too.
    return physical === undefined
      ? undefined
      : { physical: Number(physical), room: component.text.end - Number(address) };
  }

  /** It goes through the kernel's view of RAM, and so checks `patchCode` by another path. */
  async readCode(address: bigint, length: number): Promise<Buffer> {
    const code = await this.#locateCode(address);
    return code ? this.guest.gdb.readMemory(code.physical, Math.min(length, code.room)) : Buffer.alloc(0);
  }

  async instructionSet(): Promise<'x86-32'> {
    return 'x86-32';
  }

  async patchCode(address: bigint, bytes: Buffer): Promise<() => Promise<void>> {
    const physical = (await this.#locateCode(address))?.physical;
    if (physical === undefined) throw lostWrite(`the code at ${hex(address)}`);
    const [before] = await Promise.all([
      this.exchange(physical, bytes.length),
      this.exchange(physical, bytes.length, bytes),
    ]);
    return async () => void (await this.exchange(physical, before.length, before));
  }

  /** No tick is due within the window, so the timer is free for this. In the kernel, the stop waits for its end. */
  async run(count: number, replaced?: ReplacedCode): Promise<boolean> {
    if (!replaced?.isNoOp) return this.#runFor(count);
    const expected = await this.#savedRegisters();
    expected.writeUInt32LE(Number(replaced.pc) + replaced.bytes.length, frameOffset('eip'));
    const going = await this.#runFor(count);
    if (going && !expected.equals(await this.#savedRegisters()))
      throw new FaultNotMade(`the code at ${hex(replaced.pc)}`, 'the changed instruction did not run');
    return going;
  }

  /** The general registers and the program counter, in their places in the frame. Its other words read as 0. */
  async #savedRegisters(): Promise<Buffer> {
    const frame = await this.exchange(this.stop.registers, FRAME_BYTES);
    const registers = Buffer.alloc(FRAME_BYTES);
    for (const at of [...REGISTERS, 'eip'].map(frameOffset)) frame.copy(registers, at, at, at + 4);
    return registers;
  }

  async #runFor(count: number): Promise<boolean> {
    const { guest } = this;
    const [, probe] = await Promise.all([guest.command({ mode: 'to-trap', count }), guest.run()]);
    if (probe?.stop !== 'trap') {
      this.ending = { probe };
      return false;
    }
    const length = probe.time - this.golden.trapCost;
    this.stages.push({ events: probe.eventCount, length });
    this.stop = { time: this.stop.time + length, registers: probe.registers };
    return true;
  }

  hold(location: string, bit: number, value: number): void {
    const { stuckBit } = this.target;
    if (!stuckBit) throw new RangeError('this QEMU was started without the plugin for stuck bits');
    stuckBit.hold(BigInt(this.#locate(location)[0]), bit, value);
  }
}

/** Makes the fault and runs to the verdict. It leaves the guest's code as it found it. */
export async function runStaged(
  guest: BundledMachine,
  target: BundledTarget,
  golden: BundledGolden,
  stop: ProbeStop,
  actions: readonly FaultAction[],
): Promise<BundledExperiment> {
  const port = new ProbePort(guest, target, golden, stop);
  const changes = await applyFault(port, actions);
  const runToEnd = async (): Promise<Probe | undefined> =>
    (await Promise.all([guest.command(runOut(golden, port.stop.time)), guest.run()]))[1];
  let probe = port.ending ? port.ending.probe : await runToEnd();
  target.stuckBit?.release();
  for (const [physical, bytes] of port.originals) await port.exchange(physical, bytes.length, bytes);
  for (const { events, length } of port.stages) probe = probe?.delayed(events, length);
  return { probe, changes };
}
