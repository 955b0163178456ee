/** From power-on to just before `start`. */

import { enterStage } from '../../../support/activity.js';
import { UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { startHint } from '../messages/error-hints.js';
import { describeAct, lastWordsOf } from '../messages/event-texts.js';
import { goldenNote } from '../messages/golden-notes.js';
import { recentOutput } from '../messages/output-excerpt.js';
import type { CodePlace, Program } from '../target/program.js';
import { decides } from '../target/schema.js';
import { builtInActOf, type EventName } from '../verdict/event.js';
import type { AddressSpaces } from './address-spaces.js';
import { ambiguousBits, isReached, listedEvents, MARKER, markerBit, ruleBits } from './events.js';
import { beginWindow } from './guest-io.js';
import type { ExternalMachine } from './machine.js';

const DEFAULT_BOOT_BUDGET = 1e9;
/** After a verdict the guest has most likely finished, so `start` gets only this share of the budget more. */
const GRACE = 1 / 32;
/** A watchdog or a boot loader may reset the board on the way to `start`. */
const MAX_BOOT_RESETS = 4;
/** A long boot says how far it is once in so many instructions. */
const REPORT_STEPS = 1e9;

export class StartNotReached extends UserError {
  constructor(
    message: string,
    /** Its instruction did run, in an address space that did not match the file. */
    readonly elsewhere: boolean,
  ) {
    super(message);
  }
}

/** What the guest did, if it has stopped for good. */
function finalAct(
  machine: ExternalMachine,
  { settings }: Program,
  name: EventName | undefined,
): string | undefined {
  const act = listedEvents(machine.plugin).map(builtInActOf).find(Boolean);
  if (act) return describeAct(act, settings.arch);
  const words = lastWordsOf(machine.lastWords) ?? machine.exit?.stderr.replace(/^.*warning:.*$/gm, '').trim();
  return name && `${describeAct({ kind: 'stop', name }, settings.arch)}${words ? ` (${words})` : ''}`;
}

/** Completes "the guest …" if it has just met a verdict that would end a run. */
async function verdictMet(
  machine: ExternalMachine,
  program: Program,
  spaces: AddressSpaces,
): Promise<string | undefined> {
  const { verdicts, arch } = program.settings;
  const seen = listedEvents(machine.plugin).flatMap(({ marker }) => verdicts[marker - MARKER.rule(0)] ?? []);
  for (const [index, rule] of verdicts.entries()) {
    const place = program.markers[index];
    if (
      place &&
      (await isReached(machine.plugin, MARKER.rule(index), () => spaces.isLoadedAt(machine.gdb, place)))
    )
      seen.push(rule);
  }
  const deciding = seen.find(decides);
  return deciding && describeAct({ kind: 'rule', index: verdicts.indexOf(deciding), rule: deciding }, arch);
}

function describeBoot(machine: ExternalMachine): string {
  const lastLine = recentOutput(machine).trim().split('\n').at(-1)?.trim().slice(-80);
  const output = lastLine ? `it last printed ${JSON.stringify(lastLine)}` : 'it has printed nothing';
  return `booting to start, ${machine.step.toLocaleString('en-US')} instructions so far; ${output}`;
}

async function reach(
  machine: ExternalMachine,
  program: Program,
  spaces: AddressSpaces,
  start: CodePlace,
): Promise<void> {
  const { plugin, gdb } = machine;
  const { verdicts, bootBudget, startHit } = program.settings;
  const startBit = markerBit(MARKER.start);
  // A boot may take faults on purpose, and may pass a verdict that has a hit count many times.
  const armed = startBit | ruleBits(verdicts, (rule) => !rule.event && !rule.hit && decides(rule));
  // Until the file is seen to be loaded, other code may run at the address of `start`.
  plugin.set({ mode: 0, armed, ambiguousMarkers: startBit });
  let limit = bootBudget ?? DEFAULT_BOOT_BUDGET;
  let verdict: string | undefined;
  let elsewhere = false;
  let resets = 0;
  /** Whether other code than the file's has run at the address of `start`. */
  let ranOtherCode = false;
  let nextReport = REPORT_STEPS;
  const refuse = async (what: string): Promise<never> => {
    const course = `the guest ${verdict ? `${verdict}, and then ` : ''}${what}`;
    const hint = startHint(
      program,
      start,
      ranOtherCode && !plugin.get('hitsPassed', MARKER.start),
      recentOutput(machine),
    );
    const where = start.file ? ` (${hex(start.address)})` : '';
    const passed = plugin.get('hitsPassed', MARKER.start);
    const how = startHit
      ? `is reached ${passed} ${passed === 1n ? 'time' : 'times'}, and not ${startHit}`
      : 'is never reached';
    throw new StartNotReached(
      `start, ${start.text}${where}, ${how}: ${course}${await goldenNote(machine, program)}\n${hint}`,
      elsewhere,
    );
  };
  const isOurs = async (): Promise<boolean> => {
    const loaded = await spaces.isLoadedAt(gdb, start);
    const ours = loaded && (await spaces.holds(gdb, start.file));
    elsewhere ||= loaded && !ours;
    ranOtherCode ||= !ours;
    if (ours) plugin.set({ ambiguousMarkers: ambiguousBits(program, spaces) });
    return ours;
  };
  for (;;) {
    const event = await machine.resume(Math.min(limit, nextReport));
    if (machine.step >= nextReport) {
      nextReport += REPORT_STEPS;
      enterStage(describeBoot(machine));
    }
    if (event === 'reset' && resets++ < MAX_BOOT_RESETS) {
      await machine.reboot();
      continue;
    }
    const end = finalAct(machine, program, event);
    if (end) await refuse(event === 'reset' ? `${end} ${resets} times` : end);
    const met = await verdictMet(machine, program, spaces);
    if (met) {
      verdict = met;
      plugin.set({ armed: startBit });
      limit = Math.min(limit, machine.step + Math.ceil(GRACE * limit));
    }
    if (await isReached(plugin, MARKER.start, isOurs)) return;
    if (machine.step >= limit)
      await refuse(`was still running after ${limit.toLocaleString('en-US')} instructions (see boot-budget)`);
  }
}

export async function boot(machine: ExternalMachine, program: Program, spaces: AddressSpaces): Promise<void> {
  // QEMU gives the processors long turns, so a second one that is on may not run until late in an experiment.
  const others = Number(machine.plugin.value('otherProcessorsOn'));
  if (others > 0)
    throw new UserError(
      `the machine has ${others + 1} processors that are on, and only one is supported. Choose another machine, or set -smp 1 in qemu-args`,
    );
  if (program.start) await reach(machine, program, spaces, program.start);
  machine.bootSteps = machine.step;
  beginWindow(machine.plugin);
  machine.rebase(0, Buffer.alloc(0));
}
