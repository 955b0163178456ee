/** One run with no fault and no checks, to learn how a guest behaves. */

import { qemuProgram } from '../../../qemu/architectures.js';
import { buildPlugin, STOP } from '../../../qemu/plugin/plugin.js';
import { QemuExit } from '../../../qemu/process.js';
import { AddressSpaces } from '../machine/address-spaces.js';
import { boot, StartNotReached } from '../machine/boot.js';
import { type FinalLoop, findFinalLoop } from '../machine/final-loop.js';
import { consolesUsed } from '../machine/guest-io.js';
import { withMachine } from '../machine/launcher.js';
import { ExternalMachine } from '../machine/machine.js';
import { startError } from '../messages/error-hints.js';
import type { Program } from '../target/program.js';
import { JudgedRun } from '../verdict/classify.js';
import type { GuestEvent } from '../verdict/event.js';

export interface TrialRun {
  /** How it ended: by a verdict, or with a cause such as `exit-status`, `power-off`, `halt` or `budget`. */
  ending: (GuestEvent & { text: string }) | undefined;
  /** Why there is no ending: `start` was never reached. */
  refusal: string | undefined;
  exitStatus: number | undefined;
  /** Those on which it printed after `start`: `serial0`, `semihosting`. */
  consoles: string[];
  output: string;
  usedSemihosting: boolean;
  /** The address of the last instruction that faulted. */
  faultPc: bigint | undefined;
  /** Where it was spinning when it reached the limit. */
  loop: FinalLoop | undefined;
}

/** Runs the guest from power-on for at most `limit` instructions after `start`. `inspect` gets the stopped machine. */
export async function trialRun(
  program: Program,
  limit: number,
  inspect?: (machine: ExternalMachine) => void,
): Promise<TrialRun> {
  const build = await buildPlugin(qemuProgram(program.settings.arch));
  const spaces = new AddressSpaces(program, { ambiguous: [], holds: {} }, true);
  const opening = ExternalMachine.open(program, build).catch((error: unknown) => {
    throw error instanceof QemuExit ? startError(error) : error;
  });
  return withMachine(opening, async (machine) => {
    const { plugin, guestIo } = machine;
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
      ending: run?.ending && { ...run.ending, text: run.describe(run.ending) },
      refusal,
      exitStatus: run?.exitStatus,
      consoles: consolesUsed(plugin, guestIo),
      output: machine.serial().toString(),
      usedSemihosting: plugin.get('semihostingCalls') > 0n,
      faultPc: plugin.get('faultCount') > 0n ? plugin.get('faultPc') : undefined,
      // This moves the guest on, so it is found last.
      loop: run?.ending && machine.stoppedFor(STOP.count) ? await findFinalLoop(machine, program) : undefined,
    };
  });
}
