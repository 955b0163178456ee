/** One run with no fault and no checks, to learn how a guest behaves. */

import { QemuExit } from '../../qemu/process.js';
import { buildStepper } from '../../qemu/stepper.js';
import { AddressSpaces } from './address-spaces.js';
import { consolesUsed } from './board.js';
import { boot, StartNotReached } from './boot.js';
import { JudgedRun, type Sign } from './classify.js';
import { withMachine } from './launcher.js';
import { ExternalMachine } from './machine.js';
import type { Program } from './program.js';
import { startRefusal } from './refusal-hints.js';

export interface TrialRun {
  /** How it ended: by a verdict, or with a cause such as `exit-status`, `power-off`, `halt` or `budget`. */
  ending: Sign | undefined;
  /** Why there is no ending: `start` was never reached. */
  refusal: string | undefined;
  exitStatus: number | undefined;
  /** Those on which it printed after `start`: `serial0`, `semihosting`. */
  consoles: string[];
  output: string;
  usedSemihosting: boolean;
  /** The address of the last instruction that faulted. */
  faultPc: bigint | undefined;
}

/** Runs the guest from power-on for at most `limit` instructions after `start`. `inspect` gets the stopped machine. */
export async function trialRun(
  program: Program,
  limit: number,
  inspect?: (machine: ExternalMachine) => void,
): Promise<TrialRun> {
  const build = await buildStepper(`qemu-system-${program.settings.arch}`);
  const spaces = new AddressSpaces(program, { doubted: [], holds: {} }, true);
  const opening = ExternalMachine.open(program, build).catch((error: unknown) => {
    throw error instanceof QemuExit ? startRefusal(error) : error;
  });
  return withMachine(opening, async (machine) => {
    const { stepper, board } = machine;
    let run: JudgedRun | undefined;
    let refusal: string | undefined;
    try {
      await boot(machine, program, spaces);
      run = new JudgedRun(machine, program, spaces);
      await run.finish(limit);
    } catch (error) {
      if (!(error instanceof StartNotReached)) throw error;
      refusal = error.message;
    }
    inspect?.(machine);
    return {
      ending: run?.ending,
      refusal,
      exitStatus: run?.exitStatus,
      consoles: consolesUsed(stepper, board),
      output: machine.serial().toString(),
      usedSemihosting: stepper.get('semihostingCalls') > 0n,
      faultPc: stepper.get('faultCount') > 0n ? stepper.get('faultPc') : undefined,
    };
  });
}
