/** The steps of one experiment, on a machine that is somewhere in the golden run before the fault. */
import { STOP } from '../../../qemu/plugin/plugin.js';
import { hex } from '../../../support/hex.js';
import { ControlFailure } from '../../control.js';
import { actionsOf, applyFault } from '../../faults/apply-fault.js';
import { FAULT_MODELS } from '../../faults/models.js';
import { type Change, type Fault, UNDETECTED, type Verdict } from '../../types.js';
import { type ExternalGolden, instructionAt } from '../golden/golden.js';
import type { Checkpoint, ExternalMachine } from '../machine/machine.js';
import { causeOf } from '../target/schema.js';
import { JudgedRun } from '../verdict/classify.js';
import { attackListing } from './attack-listing.js';
import { externalPort, guestFacts } from './fault-port.js';
import { allowShortcuts } from './shortcuts.js';

export class ExternalExperiment {
  readonly run: JudgedRun;
  /** The step of the whole run before which the fault is injected. */
  readonly step: number;
  changes: Change[] = [];

  constructor(
    private readonly machine: ExternalMachine,
    private readonly golden: ExternalGolden,
    private readonly fault: Fault,
    /** The machine has the warm engine's checkpoints, so the run may end early. */
    private readonly warm = false,
  ) {
    this.run = new JudgedRun(machine, golden.program, golden.spaces);
    this.step = golden.steps[fault.instruction] as number;
  }

  /** Stops just before the fault's instruction. */
  async approach(): Promise<void> {
    const { machine, run } = this;
    const { pc } = instructionAt(this.golden, this.fault.instruction);
    if (machine.step !== this.step || !machine.checked) await run.runTo(this.step);
    if (run.events.length === 0 && machine.step === this.step && hex(machine.pc) === pc) return;
    const found = run.events[0] ? run.describe(run.events[0]) : `was at ${hex(machine.pc)}`;
    throw new ControlFailure(
      `the guest left the golden run: it should be at ${pc} after ${this.step} instructions, but ${found} after ${machine.step}`,
    );
  }

  /** Makes the fault and runs to the verdict. */
  async conclude(): Promise<Verdict> {
    const { machine, golden, run } = this;
    const actions = actionsOf(this.fault, guestFacts(golden));
    // No checkpoint holds the TLB, so no engine keeps it past the fault.
    machine.plugin.set({ emptyTlb: 1 });
    try {
      this.changes = await applyFault(externalPort(machine, golden, run, this.warm), actions);
      const rejoined = run.ending ? undefined : await this.#finish();
      return rejoined ?? (await this.#verdict());
    } finally {
      golden.stuckBit?.release();
    }
  }

  async #verdict(): Promise<Verdict> {
    const { machine, golden, run } = this;
    const verdict = run.verdict(this.step, golden);
    // The cause is the goal's even after a `detected` verdict, as reports find attacks by it.
    const { cause = '', outcome } = run.ending ?? {};
    const isGoal = golden.program.settings.verdicts.some((rule) => rule.goal && causeOf(rule) === cause);
    if (outcome !== 'propagated' || !isGoal) return verdict;
    const pc = BigInt(instructionAt(golden, this.fault.instruction).pc);
    return { ...verdict, cause, detail: await attackListing(machine, golden.program, pc, this.changes) };
  }

  /** Runs on from the complete fault. Gives a verdict only if the run has rejoined the golden run. */
  async #finish(): Promise<Verdict | undefined> {
    const { machine, golden, run, warm } = this;
    const rejoin = warm && FAULT_MODELS[this.fault.model].mayRejoin;
    allowShortcuts(machine.plugin, golden.goldenSteps, { rejoin, skipLoops: warm });
    await run.finish(golden.budget);
    if (run.ending || !machine.stoppedFor(STOP.golden)) return undefined;
    if (run.hasLeftNoMark(golden)) return UNDETECTED;
    machine.plugin.set({ mayRejoin: 0 });
    await run.finish(golden.budget);
    return undefined;
  }
}

export function checkpointBefore(
  { checkpoints, steps }: ExternalGolden,
  { instruction }: Fault,
): Checkpoint | undefined {
  return checkpoints.findLast(({ step }) => step <= (steps[instruction] ?? 0));
}
