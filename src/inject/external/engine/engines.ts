/** The three engines for a user's image. They differ only in how they bring a machine to a fault. */
import type { Fault, Injector, Verdict } from '../../types.js';
import type { ExternalGolden } from '../golden/golden.js';
import { booting, forWarmEngine, launch } from '../machine/launcher.js';
import type { ExternalMachine } from '../machine/machine.js';
import { JudgedRun } from '../verdict/classify.js';
import { checkpointBefore, ExternalExperiment } from './experiment.js';
import { WarmCheckpoints } from './warm.js';

/** Every `loadvm` leaks a little memory, so a QEMU serves only this many. */
const LOADS_PER_QEMU = 2000;

export abstract class ExternalEngine {
  machine: ExternalMachine | undefined;
  #closed = false;

  constructor(protected readonly golden: ExternalGolden) {}

  abstract run(fault: Fault): Promise<Verdict>;

  async close(): Promise<void> {
    this.#closed = true;
    await this.machine?.close();
  }

  protected async replaceMachine(open: () => Promise<ExternalMachine>): Promise<ExternalMachine> {
    await this.machine?.close();
    this.machine = await open();
    // Closed while QEMU was starting: the experiment now fails, and leaves nothing running.
    if (this.#closed) await this.machine.close();
    return this.machine;
  }

  /** Runs the whole experiment, with no shortcut, on a machine that is before the fault. */
  protected async runOn(machine: ExternalMachine, fault: Fault): Promise<Verdict> {
    const experiment = new ExternalExperiment(machine, this.golden, fault);
    await experiment.approach();
    return experiment.conclude();
  }
}

class ColdEngine extends ExternalEngine {
  async run(fault: Fault): Promise<Verdict> {
    return this.runOn(await this.replaceMachine(() => launch(booting(this.golden))), fault);
  }
}

class SnapshotEngine extends ExternalEngine {
  #loads = 0;

  async run(fault: Fault): Promise<Verdict> {
    const { golden, machine } = this;
    const checkpoint = checkpointBefore(golden, fault);
    if (!machine || machine.exit || !checkpoint || ++this.#loads % LOADS_PER_QEMU === 0)
      return this.runOn(await this.replaceMachine(() => launch(golden, checkpoint, golden.output)), fault);
    await machine.restore(checkpoint, golden.output);
    return this.runOn(machine, fault);
  }
}

class WarmEngine extends ExternalEngine {
  #checkpoints: WarmCheckpoints | undefined;
  #recorded = false;

  async run(fault: Fault): Promise<Verdict> {
    return (await this.#runRestored(fault)) ?? (await this.#approachAfresh(fault)).conclude();
  }

  /** Undefined if there is no machine that can be restored. */
  async #runRestored(fault: Fault): Promise<Verdict | undefined> {
    const { golden, machine } = this;
    if (!machine || machine.exit || !this.#checkpoints) return undefined;
    try {
      // A QEMU that its first fault ends is spared the recording.
      if (!this.#recorded) await this.#record(machine, this.#checkpoints);
      this.#checkpoints.restore(golden.steps[fault.instruction] as number, golden.output);
      return await (await this.#approach(machine, fault)).conclude();
    } catch (error) {
      if (machine.checkpointError) return undefined;
      throw error;
    }
  }

  async #approachAfresh(fault: Fault): Promise<ExternalExperiment> {
    const machine = await this.replaceMachine(() => launch(forWarmEngine(this.golden)));
    this.#checkpoints = await WarmCheckpoints.open(machine);
    this.#recorded = false;
    return this.#approach(machine, fault);
  }

  async #approach(machine: ExternalMachine, fault: Fault): Promise<ExternalExperiment> {
    const experiment = new ExternalExperiment(machine, this.golden, fault, true);
    await experiment.approach();
    await this.#checkpoints?.followFault();
    return experiment;
  }

  async #record(machine: ExternalMachine, checkpoints: WarmCheckpoints): Promise<void> {
    const { program, spaces, output, goldenSteps } = this.golden;
    checkpoints.restore(0, output);
    await checkpoints.record(new JudgedRun(machine, program, spaces), goldenSteps);
    this.#recorded = true;
  }
}

export const EXTERNAL_ENGINES: Record<Injector['engine'], new (golden: ExternalGolden) => ExternalEngine> = {
  warm: WarmEngine,
  snapshot: SnapshotEngine,
  cold: ColdEngine,
};
