/** From power-on to just before `start`. */
import { STOP } from '../../qemu/stepper.js';
import { UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import type { AddressSpaces } from './address-spaces.js';
import { decides, describeEvent, describeRule, textsPrinted, watching } from './classify.js';
import { type ExternalMachine, MARKER } from './machine.js';
import type { CodePlace, Program } from './program.js';

const DEFAULT_BOOT_BUDGET = 1e9;
/** After a verdict the guest has most likely finished, so `start` gets only this share of the budget more. */
const GRACE = 1 / 32;

export class StartNotReached extends UserError {
  constructor(
    message: string,
    /** Its instruction did run, in an address space that did not match the file. */
    readonly elsewhere: boolean,
  ) {
    super(message);
  }
}

/** The last lines of the serial output, to end a message with. */
export function outputNote(machine: ExternalMachine): string {
  const tail = machine
    .serial()
    .subarray(-400)
    .toString()
    .replace(/[^\P{Cc}\n]/gu, '')
    .trim();
  return tail ? `\nIts serial output ends:\n${tail.replace(/^/gm, '  ')}` : '';
}

async function reach(
  machine: ExternalMachine,
  program: Program,
  spaces: AddressSpaces,
  start: CodePlace,
): Promise<void> {
  const { stepper, gdb } = machine;
  const { verdicts, bootBudget } = program.settings;
  const watch = watching(verdicts);
  stepper.set({ mode: watch.mode, armed: watch.armed | MARKER.start });
  let limit = bootBudget ?? DEFAULT_BOOT_BUDGET;
  let verdict: string | undefined;
  let elsewhere = false;
  const refuse = (what: string): never => {
    const story = `the guest ${verdict ? `${verdict}, and then ` : ''}${what}`;
    const hint = elsewhere
      ? `. That address did run, but memory did not hold the code of ${start.file?.name}; if the guest changes its own code, set address-space: any`
      : '';
    const where = start.file ? ` (${hex(start.address)})` : '';
    throw new StartNotReached(
      `start, ${start.text}${where}, is never reached: ${story}${hint}${outputNote(machine)}`,
      elsewhere,
    );
  };
  for (;;) {
    const event = await machine.resume(limit);
    if (event) refuse(`${describeEvent(event)}${machine.exit?.stderr ? ` (${machine.exit.stderr})` : ''}`);
    const hits = stepper.get('hits');
    const seen = machine.stoppedFor(STOP.serial) ? textsPrinted(verdicts, machine, 0) : [];
    for (const [index, rule] of verdicts.entries()) {
      const place = program.markers[index];
      if (place && hits & MARKER.rule(index) && (await spaces.isLoadedAt(gdb, place))) seen.push(rule);
    }
    const deciding = seen.find(decides);
    if (deciding) {
      verdict = describeRule(deciding);
      stepper.set({ mode: 0, armed: MARKER.start });
      limit = Math.min(limit, machine.step + Math.ceil(GRACE * limit));
    }
    if (hits & MARKER.start) {
      const loaded = await spaces.isLoadedAt(gdb, start);
      const ours = loaded && (await spaces.holds(gdb, start.file));
      elsewhere ||= loaded && !ours;
      if (ours) return;
    }
    if (machine.step >= limit)
      refuse(`was still running after ${limit.toLocaleString('en-US')} instructions (see boot-budget)`);
  }
}

export async function boot(machine: ExternalMachine, program: Program, spaces: AddressSpaces): Promise<void> {
  if (program.start) await reach(machine, program, spaces, program.start);
  machine.bootSteps = machine.step;
  machine.rebase(0, Buffer.alloc(0));
}
