/** The three engines for a user's image. They differ only in how the machine is put back. */
import { isDeepStrictEqual } from 'node:util';
import { MODE, STOP } from '../../qemu/stepper.js';
import { InfrastructureError } from '../../support/errors.js';
import { isMemoryFlip } from '../flips.js';
import type { Fault, Injector, Verdict } from '../types.js';
import { checkpointBefore, ExternalExperiment } from './experiment.js';
import { locateByte } from './fault-port.js';
import type { ExternalGolden } from './golden.js';
import { launch } from './launcher.js';
import type { Checkpoint, ExternalMachine } from './machine.js';
import { type MemoryMap, WarmState } from './warm.js';

/** One warm experiment in so many is run again from the snapshot, to catch leaked state. */
const CONTROL_PERIOD = 500;

export class ExternalInjector implements Injector {
  #machine: ExternalMachine | undefined;
  #warm: WarmState | undefined;
  /** The last fault, if its run can be undone without a snapshot. */
  #undoable: Fault | undefined;
  #warmRuns = 0;
  #closed = false;

  constructor(
    private readonly golden: ExternalGolden,
    readonly engine: Injector['engine'],
  ) {}

  async run(fault: Fault): Promise<Verdict> {
    const undone = await this.#runUndone(fault);
    if (undone && ++this.#warmRuns % CONTROL_PERIOD !== 0) return undone;
    const verdict = await this.#runRestored(fault);
    // The guest is blamed for QEMU's death only if it does the same again.
    const crashed = this.#machine?.exit?.signal !== undefined;
    const second = crashed ? await this.#runRestored(fault) : undone;
    if (!second || isDeepStrictEqual({ ...second, detail: '' }, { ...verdict, detail: '' })) return verdict;
    throw new InfrastructureError(
      `one fault gave ${verdict.outcome} (${verdict.cause}) and ${second.outcome} (${second.cause})`,
    );
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#warm?.close();
    await this.#machine?.close();
  }

  /** The clock and the devices have moved on, so the verdict stands only if the guest never looked at them. */
  async #runUndone(fault: Fault): Promise<Verdict | undefined> {
    const [machine, warm, last] = [this.#machine, this.#warm, this.#undoable];
    if (!machine || !warm || !last) return undefined;
    const flipped = last.flips.filter(isMemoryFlip).map(({ location }) => locateByte(this.golden, location));
    await Promise.all([
      warm.restore(machine),
      ...flipped.map(({ address }) => warm.restoreByte(machine, Number(address))),
    ]);
    const verdict = await this.#conclude(machine, fault, MODE.guard | MODE.strict);
    return this.#undoable && verdict;
  }

  async #runRestored(fault: Fault): Promise<Verdict> {
    const { golden, engine } = this;
    const machine = await this.#machineAt(checkpointBefore(golden, fault));
    if (engine === 'warm') this.#warm ??= await WarmState.capture(machine, golden.warm as MemoryMap);
    return (await this.#conclude(machine, fault, engine === 'warm' ? MODE.guard : 0)) as Verdict;
  }

  async #conclude(machine: ExternalMachine, fault: Fault, mode: number): Promise<Verdict | undefined> {
    this.#undoable = undefined;
    const experiment = new ExternalExperiment(machine, this.golden, fault, mode);
    await experiment.approach();
    const verdict = await experiment.conclude();
    const plain =
      mode !== 0 && !machine.stepper.get('tainted') && machine.stoppedFor(STOP.count | STOP.marker);
    if (plain) this.#undoable = fault;
    return verdict;
  }

  async #machineAt(checkpoint: Checkpoint | undefined): Promise<ExternalMachine> {
    const { golden } = this;
    const cold = this.engine === 'cold';
    if (this.#machine && !this.#machine.exit && !cold && checkpoint) {
      await this.#machine.restore(checkpoint, golden.output);
      return this.#machine;
    }
    await this.#machine?.close();
    this.#machine = await launch(
      cold ? { ...golden, snapshots: undefined } : golden,
      checkpoint,
      golden.output,
    );
    // Closed while QEMU was starting: the experiment now fails, and leaves nothing running.
    if (this.#closed) await this.#machine.qemu.close();
    return this.#machine;
  }
}
