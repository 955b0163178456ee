/** The warm engine's checkpoints, which the plugin keeps inside QEMU. plugin/saved.h says what they hold. */
import { COMMAND, MAX } from '../../qemu/plugin-constants.js';
import { InfrastructureError } from '../../support/errors.js';
import type { JudgedRun } from './classify.js';
import type { Checkpoint, ExternalMachine } from './machine.js';

/** The last slot follows the faults. The others are evenly spread over the golden run. */
const MOVING_SLOT = MAX.checkpoints - 1;
const MIN_SPACING = 2048;
/** Saving costs about as much as running this many instructions. */
const WORTH_SAVING = 20_000;

/** The plugin could not save or restore the machine, which is now of no further use. */
export class CheckpointRefusal extends InfrastructureError {}

/** The steps between checkpoints of a golden run that has this many. */
export function checkpointSpacing(goldenSteps: number): number {
  return Math.max(MIN_SPACING, Math.ceil(goldenSteps / MOVING_SLOT));
}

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
      this.#check();
      if (run.ending) return;
      this.#slots[slot] = machine.checkpoint();
      machine.stepper.set({ saveOnResume: slot + 1 });
    }
    await run.runTo(machine.step);
    this.#check();
  }

  /** Goes to the latest checkpoint that is not after `step`. `output` is the golden run's. */
  async restore(step: number, output: Buffer): Promise<void> {
    let slot = 0;
    this.#slots.forEach((each, index) => {
      if (each.step <= step && each.step >= (this.#slots[slot] as Checkpoint).step) slot = index;
    });
    const checkpoint = this.#slots[slot] as Checkpoint;
    this.machine.adopt(checkpoint, output);
    this.#restoredStep = checkpoint.step;
    await this.#command(COMMAND.restore, slot);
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

  async #command(command: number, slot: number): Promise<void> {
    const { stepper, gdb } = this.machine;
    stepper.set({ command, slot });
    stepper.send();
    const said = (await gdb.monitor('qom-set /machine superglue on')).trim();
    if (said) throw new CheckpointRefusal(`this QEMU takes no commands for the plugin: ${said}`);
    stepper.receive();
    this.#check();
  }

  #check(): void {
    const { stepper } = this.machine;
    if (stepper.get('refused'))
      throw new CheckpointRefusal(stepper.read('refusal').toString().split('\0', 1)[0]);
  }
}
