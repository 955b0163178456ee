/**
 * The `warm` engine. The guest stops only at its doorbell, so QEMU keeps its translated code, and
 * state is restored by writing RAM. An experiment is one exchange with the GDB stub, and one more if
 * its instruction is new.
 */
import { ScratchFile } from '../../../qemu/scratch-file.js';
import { hex } from '../../../support/hex.js';
import { ControlFailure } from '../../control.js';
import { isEdit, lostWrite, valueAfter } from '../../faults/apply-fault.js';
import { isAddress } from '../../faults/flips.js';
import {
  type EditAction,
  type Fault,
  type FaultAction,
  type Injector,
  UNDETECTED,
  type Verdict,
} from '../../types.js';
import { type BundledGolden, pcOf, physicalOf, runOut, timeOf } from '../golden/golden.js';
import { BundledMachine } from '../machine/machine.js';
import { frameOffset, type Probe } from '../machine/probe.js';
import { RamCopy } from '../machine/ram-copy.js';
import type { BundledTarget } from '../target/target.js';
import { classify } from './classify.js';
import { bundledActions } from './fault-port.js';
import { FRAME_BYTES, runStaged } from './staged-run.js';
import { StrayWrites } from './stray-writes.js';

interface Position {
  time: number;
  /** The address of the stopped code's registers. */
  registers: number;
  checkpoint: RamCopy;
}

export class WarmInjector implements Injector {
  readonly engine = 'warm';
  readonly #target: BundledTarget;
  readonly #golden: BundledGolden;
  readonly #ram: ScratchFile;
  readonly #window: Position;
  readonly #moving: RamCopy;
  /** Only under system scope. */
  readonly #strayWrites: StrayWrites | undefined;
  #guest: BundledMachine;
  #hasSnapshot = false;
  #position: Position;
  /** Whether the guest's RAM is still that of `#position`. */
  #pristine = true;

  static async open(target: BundledTarget, golden: BundledGolden): Promise<WarmInjector> {
    const ram = new ScratchFile('memory');
    try {
      const guest = await BundledMachine.boot(target, { ram });
      return new WarmInjector(target, golden, ram, guest, await guest.probe());
    } catch (error) {
      ram.close();
      throw error;
    }
  }

  private constructor(
    target: BundledTarget,
    golden: BundledGolden,
    ram: ScratchFile,
    guest: BundledMachine,
    window: Probe,
  ) {
    this.#target = target;
    this.#golden = golden;
    this.#ram = ram;
    this.#guest = guest;
    this.#moving = new RamCopy(ram, target.at.kernel_writable);
    this.#window = {
      time: 0,
      registers: window.registers,
      checkpoint: new RamCopy(ram, target.at.kernel_writable),
    };
    this.#window.checkpoint.take(window);
    this.#position = this.#window;
    this.#strayWrites = target.injectsKernel ? new StrayWrites(ram, target, window.ramEnd) : undefined;
  }

  async run(fault: Fault): Promise<Verdict> {
    const pc = pcOf(this.#golden, fault.instruction);
    const time = timeOf(this.#golden, fault.instruction);
    if (time !== this.#position.time) await this.#moveTo(time);
    const { checkpoint, registers } = this.#position;
    const frame = checkpoint.read(registers, FRAME_BYTES);
    if (frame.readUInt32LE(frameOffset('eip')) !== pc) {
      throw this.#guest.leftGoldenRun(fault.instruction);
    }
    if (fault.model === 'none') return this.#control();

    this.#restore();
    const actions = bundledActions(this.#golden, fault);
    const probe = actions.every(this.#isQuick)
      ? await this.#runEdited(frame, actions)
      : (await runStaged(this.#guest, this.#target, this.#golden, this.#position, actions)).probe;
    if (!probe || probe.ending === 'panic' || this.#kernelLeftDamage(probe)) await this.#fallBack();
    return classify(this.#target, probe);
  }

  /** Undoes a faulty kernel's stray writes. Gives true if it may also have left state that RAM does not hold. */
  #kernelLeftDamage({ stop, ending }: Probe): boolean {
    if (!this.#strayWrites) return false;
    return this.#strayWrites.undo() || stop !== 'end' || ending === 'over-budget';
  }

  /** Whether the action changes only what the checkpoint holds, and at once. */
  readonly #isQuick = (action: FaultAction): action is EditAction =>
    isEdit(action) &&
    (!isAddress(action.location) ||
      physicalOf(this.#golden, Number(action.location)) >= this.#target.at.kernel_writable);

  /** The writes go through the page table and are read back without it. They and the run are one exchange with the stub. */
  async #runEdited(frame: Buffer, actions: EditAction[]): Promise<Probe | undefined> {
    const { gdb } = this.#guest;
    const written = this.#edit(frame, actions).map(async ([address, bytes]) => {
      const [, , read] = await Promise.all([
        gdb.writeMemory(address, bytes),
        gdb.usePhysicalAddresses(true),
        gdb.readMemory(address, bytes.length),
        gdb.usePhysicalAddresses(false),
      ]);
      if (!read.equals(bytes)) throw lostWrite(hex(address));
    });
    return (await Promise.all([this.#runOut(), ...written]))[0];
  }

  async close(): Promise<void> {
    await this.#guest.qemu.close();
    this.#ram.close();
  }

  /** What to write where. The kernel's view of RAM is the same in every address space, so it is the one used. */
  #edit(frame: Buffer, actions: EditAction[]): [number, Buffer][] {
    const { checkpoint, registers } = this.#position;
    const writes: [number, Buffer][] = [];
    for (const action of actions) {
      const apply = (before: number): number => Number(valueAfter(action, BigInt(before)));
      if (!isAddress(action.location)) {
        const offset = frameOffset(action.location);
        frame.writeUInt32LE(apply(frame.readUInt32LE(offset)), offset);
        continue;
      }
      const address = physicalOf(this.#golden, Number(action.location));
      writes.push([address, Buffer.of(apply(checkpoint.read(address, 1).readUInt8()))]);
    }
    return writes.length < actions.length ? [[registers, frame], ...writes] : writes;
  }

  #restore(): void {
    if (!this.#pristine) this.#position.checkpoint.restore();
    this.#pristine = false;
  }

  async #moveTo(time: number): Promise<void> {
    // Each stop leaves a little on the kernel's stack, where a faulty kernel can find it. So it gets only one.
    if (time < this.#position.time || this.#strayWrites)
      [this.#position, this.#pristine] = [this.#window, false];
    if (time === this.#position.time) return;
    this.#restore();
    const probe = await this.#guest.runFor(time - this.#position.time);
    this.#moving.take(probe);
    this.#position = { time, registers: probe.registers, checkpoint: this.#moving };
    this.#pristine = true;
  }

  async #runOut(): Promise<Probe | undefined> {
    const guest = this.#guest;
    return (await Promise.all([guest.command(runOut(this.#golden, this.#position.time)), guest.run()]))[1];
  }

  /** With no flip, the run must end as the golden run did, to the instruction. */
  async #control(): Promise<Verdict> {
    this.#restore();
    const probe = await this.#runOut();
    const { outcome } = classify(this.#target, probe);
    this.#strayWrites?.undo();
    const end = this.#position.time + (probe?.time ?? 0);
    if (outcome === 'undetected' && end === this.#golden.end) return UNDETECTED;
    throw new ControlFailure(
      `with no fault, a run of ${this.#target.label} ended as ${outcome} after ${end} instructions, not ${this.#golden.end}`,
    );
  }

  /** A reset or a panic leaves the processor in a state that RAM does not hold. Few runs have one, so few pay for a snapshot. */
  async #fallBack(): Promise<void> {
    if (this.#hasSnapshot) return this.#guest.rewind();
    await this.#guest.qemu.close();
    this.#ram.clear();
    this.#guest = await BundledMachine.boot(this.#target, { ram: this.#ram, snapshot: true });
    this.#hasSnapshot = true;
  }
}
