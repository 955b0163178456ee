/** The warm engine's checkpoints, which the plugin keeps inside QEMU. plugin/saved.h says what they hold. */
import { COMMAND, MAX } from '../../qemu/plugin-constants.js';
import type { JudgedRun } from './classify.js';
import type { Checkpoint, ExternalMachine } from './machine.js';
import { checkpointSpacing } from './shortcuts.js';

/** The last slot follows the faults. The others are evenly spread over the golden run. */
const MOVING_SLOT = MAX.checkpoints - 1;
/** Saving costs about as much as running this many instructions. */
const WORTH_SAVING = 20_000;

export class WarmCheckpoints {
  readonly #slots: Checkpoint[] = [];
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
      this.#slots[slot] = machine.checkpoint();
      machine.stepper.set({ saveOnResume: slot + 1 });
    }
    await run.runTo(machine.step);
  }

  /**
   * Goes to the latest checkpoint that is not after `step`. `output` is the golden run's. If the guest has to run from
   * there, the plugin does its part only then, which saves a request.
   */
  async restore(step: number, output: Buffer): Promise<void> {
    let slot = 0;
    this.#slots.forEach((each, index) => {
      if (each.step <= step && each.step >= (this.#slots[slot] as Checkpoint).step) slot = index;
    });
    const checkpoint = this.#slots[slot] as Checkpoint;
    this.machine.adopt(checkpoint, output);
    this.#restoredStep = checkpoint.step;
    const atOnce =
      (checkpoint.step === step && checkpoint.checked) || this.machine.stepper.get('mustRestoreStopped');
    if (atOnce) await this.#command(COMMAND.restore, slot);
    else this.machine.stepper.set({ restoreOnResume: slot + 1 });
  }

  /** The machine is just before a fault. Saves it if that is likely to spare later faults some work. */
  async followFault(): Promise<void> {
    const { step } = this.machine;
    const again = step === this.#lastFaultStep && this.#slots[MOVING_SLOT]?.step !== step;
    this.#lastFaultStep = step;
    if (again || step - this.#restoredStep >= WORTH_SAVING) await this.#save(MOVING_SLOT);
  }

  async #save(slot: number): Promise<void> {
    this.#slots[slot] = this.machine.checkpoint();
    await this.#command(COMMAND.save, slot);
  }

  #command(command: number, slot: number): Promise<void> {
    this.machine.stepper.set({ slot });
    return this.machine.command(command);
  }
}
