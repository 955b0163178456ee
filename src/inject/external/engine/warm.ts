/** The warm engine's checkpoints, which the plugin keeps inside QEMU. plugin/checkpoint/checkpoint.h says what they hold. */
import { COMMAND, MAX } from '../../../qemu/plugin/constants.js';
import type { Checkpoint, ExternalMachine } from '../machine/machine.js';
import type { JudgedRun } from '../verdict/classify.js';
import { checkpointSpacing } from './shortcuts.js';

/** The last slot follows the faults. The others are evenly spread over the golden run. */
const MOVING_SLOT = MAX.checkpoints - 1;
/** Saving costs about as much as running this many instructions. */
const WORTH_SAVING = 20_000;

type WarmCheckpoint = Checkpoint & Pick<ExternalMachine, 'shownRegisters'>;

export class WarmCheckpoints {
  readonly #slots: WarmCheckpoint[] = [];
  #restoredStep = 0;
  #lastFaultStep = -1;

  private constructor(private readonly machine: ExternalMachine) {}

  /** The machine is at `start`. */
  static async open(machine: ExternalMachine): Promise<WarmCheckpoints> {
    const checkpoints = new WarmCheckpoints(machine);
    await checkpoints.#save(0);
    return checkpoints;
  }

  /** Saves the rest of the evenly spread checkpoints. `run` is a run with no fault, at `start`. */
  async record(run: JudgedRun, goldenSteps: number): Promise<void> {
    const { machine } = this;
    const spacing = checkpointSpacing(goldenSteps);
    for (let slot = 1; slot * spacing < goldenSteps; slot++) {
      await run.runTo(slot * spacing);
      if (run.ending) return;
      this.#note(slot);
      machine.plugin.set({ saveOnResume: slot + 1 });
    }
    await run.runTo(machine.step);
  }

  /**
   * Goes to the latest checkpoint that is not after `step`. `output` is the golden run's. It does not wait for the
   * plugin to do its part, so a failure comes to light only at the next stop, or as some other error before that.
   */
  restore(step: number, output: Buffer): void {
    const { machine } = this;
    let slot = 0;
    this.#slots.forEach((each, index) => {
      if (each.step <= step && each.step >= (this.#slots[slot] as Checkpoint).step) slot = index;
    });
    const checkpoint = this.#slots[slot] as WarmCheckpoint;
    machine.adopt(checkpoint, output);
    this.#restoredStep = checkpoint.step;
    if ((checkpoint.step === step && checkpoint.checked) || machine.plugin.get('mustRestoreStopped')) {
      machine.verifyByNextStop(machine.startCommand(COMMAND.restore, { slot }));
      machine.shownRegisters = [...checkpoint.shownRegisters];
    } else machine.plugin.set({ restoreOnResume: slot + 1 });
  }

  /** The machine is just before a fault. Saves it if that is likely to spare later faults some work. */
  async followFault(): Promise<void> {
    const { step } = this.machine;
    const again = step === this.#lastFaultStep && this.#slots[MOVING_SLOT]?.step !== step;
    this.#lastFaultStep = step;
    if (again || step - this.#restoredStep >= WORTH_SAVING) await this.#save(MOVING_SLOT);
  }

  #note(slot: number): WarmCheckpoint {
    const { machine } = this;
    this.#slots[slot] = { ...machine.checkpoint(), shownRegisters: [...machine.shownRegisters] };
    return this.#slots[slot];
  }

  async #save(slot: number): Promise<void> {
    const { shownRegisters } = this.#note(slot);
    await this.machine.command(COMMAND.save, { slot });
    this.machine.shownRegisters = [...shownRegisters];
  }
}
