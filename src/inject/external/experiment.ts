/** The steps of one experiment, on a machine that is somewhere in the golden run before the fault. */
import { STOP } from '../../qemu/stepper.js';
import { InfrastructureError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { actionsOf, applyFault } from '../apply-fault.js';
import type { Change, Fault, Verdict } from '../types.js';
import { JudgedRun } from './classify.js';
import { externalPort, guestFacts } from './fault-port.js';
import { type ExternalGolden, instructionAt } from './golden.js';
import type { Checkpoint, ExternalMachine } from './machine.js';

export class ExternalExperiment {
  readonly run: JudgedRun;
  /** The step of the whole run before which the fault strikes. */
  readonly step: number;
  changes: Change[] = [];

  constructor(
    private readonly machine: ExternalMachine,
    private readonly golden: ExternalGolden,
    private readonly fault: Fault,
    mode = 0,
  ) {
    this.run = new JudgedRun(machine, golden.program, golden.spaces, mode);
    this.step = golden.steps[fault.instruction] as number;
  }

  /** Stops just before the fault's instruction. */
  async approach(): Promise<void> {
    const { machine, run } = this;
    const { pc } = instructionAt(this.golden, this.fault.instruction);
    await run.runTo(this.step);
    if (run.signs.length === 0 && machine.step === this.step && hex(machine.pc) === pc) return;
    const found = run.signs[0]?.text ?? `was at ${hex(machine.pc)}`;
    throw new InfrastructureError(
      `the guest left the golden run: it should be at ${pc} after ${this.step} instructions, but ${found} after ${machine.step}`,
    );
  }

  /** Makes the fault and runs to the verdict. Undefined if the stepper stopped a tainted run. */
  async conclude(): Promise<Verdict | undefined> {
    const { machine, golden, run } = this;
    const guest = guestFacts(golden);
    const actions = actionsOf(this.fault, guest);
    this.changes = await applyFault(externalPort(machine.gdb, golden), actions);
    // A marker at the new pc has not been looked at.
    if (actions.some(({ location }) => location === guest.pc)) machine.stepper.set({ checked: -1 });
    await run.finish(golden.budget);
    return machine.stoppedFor(STOP.tainted) ? undefined : run.verdict(this.step, golden.output);
  }
}

export function checkpointBefore(
  { checkpoints, steps }: ExternalGolden,
  { instruction }: Fault,
): Checkpoint | undefined {
  return checkpoints.findLast(({ step }) => step <= (steps[instruction] ?? 0));
}
