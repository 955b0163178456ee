/** One run of the guest, judged by the target's verdicts. */

import { MODE, STOP } from '../../../qemu/plugin/plugin.js';
import { type GoldenEnding, UNDETECTED, type Verdict } from '../../types.js';
import type { AddressSpaces } from '../machine/address-spaces.js';
import {
  ambiguousBits,
  countHit,
  type ListedEvent,
  listedEvents,
  MARKER,
  ruleBits,
} from '../machine/events.js';
import type { ExternalMachine } from '../machine/machine.js';
import { describeAct, detailOf, lastWordsOf } from '../messages/event-texts.js';
import { excerptOf, recentOutput } from '../messages/output-excerpt.js';
import type { Program } from '../target/program.js';
import { decides, type Rule } from '../target/schema.js';
import { builtInActOf, DEFAULT_OUTCOMES, type EventName, type GuestAct, type GuestEvent } from './event.js';
import { type FinalState, firstDifference, readComparedValues } from './final-state.js';
import { floodBytes, hasNewLine } from './new-output.js';
import { PlaceCounter, type UncountedPlace } from './place-counter.js';

/** What a run is compared with. */
export interface GoldenResult {
  finalState: FinalState;
  /** From `start` to the verdict. */
  output: Buffer;
  ending: GoldenEnding;
  uncounted: UncountedPlace[];
}

const DETAIL_CHARACTERS = 200;
/** A guest can recover over and over. Past this many events, only the first of each outcome is kept. */
const MAX_EVENTS = 100;
/** More resets than this, beyond those that a verdict's hit count allows, are a loop of resets. */
const MAX_RESETS = 16;

/** A guest may give a negative status where a shell, and so the user, sees its low byte. */
const isStatus = (wanted: Rule['exit'], status: number): boolean =>
  wanted === 'nonzero'
    ? status !== 0
    : wanted !== undefined &&
      ((wanted | 0) === status || (status < 0 && wanted === (status & 255) && wanted !== 0));

export class JudgedRun {
  /** In order. The last is the deciding one, once the run has ended. */
  readonly events: GuestEvent[] = [];
  ending: GuestEvent | undefined;
  /** Of a run that has reached an ok ending itself. */
  finalState: FinalState | undefined;
  /** Set once the guest has exited or powered off. */
  exitStatus: number | undefined;
  readonly places: PlaceCounter;
  readonly #rules: Rule[];
  #poweredOff = false;

  /** The machine is at a step of the golden run. `mode` is the plugin's. */
  constructor(
    private readonly machine: ExternalMachine,
    private readonly program: Program,
    private readonly spaces: AddressSpaces,
    mode = 0,
  ) {
    this.#rules = program.settings.verdicts;
    this.places = new PlaceCounter(machine, program, spaces);
    machine.plugin.set({
      mode: mode | (machine.plugin.get('allowedCount') > 0n ? MODE.accesses : 0),
      armed: ruleBits(this.#rules),
      ambiguousMarkers: ambiguousBits(program, spaces),
      mistakenMarkers: 0,
      faultCount: 0,
    });
  }

  /** Runs to the next stop, which is at `step` at the latest. */
  async advance(step: number): Promise<void> {
    const { machine, program } = this;
    const stop = await machine.resume(step);
    for (const listed of listedEvents(machine.plugin)) await this.#noteListed(listed);
    if (stop === 'reset') await this.#noteReset();
    else if (stop === 'power-off') this.#notePowerOff();
    else if (stop) this.#end(stop);
    else if (machine.plugin.get('hits')) await this.#notePlaces();
    if (this.ending?.outcome === 'ok')
      this.finalState = {
        exitStatus: this.exitStatus,
        poweredOff: this.#poweredOff,
        values: await readComparedValues(machine, program),
      };
  }

  /** Runs until `step`, the end of the run, or a return to the golden run's state. */
  async runTo(step: number): Promise<void> {
    do await this.advance(step);
    while (!this.ending && !this.machine.stoppedFor(STOP.count | STOP.golden));
  }

  /** As `runTo`, but reaching `budget` ends the run. */
  async finish(budget: number): Promise<void> {
    await this.runTo(budget);
    if (this.machine.stoppedFor(STOP.count)) this.#end('budget');
  }

  /** Of a run that has ended, whose fault was injected at `step`. */
  verdict(step: number, golden: GoldenResult): Verdict {
    const verdict = this.#judge(step, golden);
    const uncounted = this.places.firstBeyond(golden.uncounted)?.text;
    return uncounted === undefined ? verdict : { ...verdict, uncounted };
  }

  /**
   * Whether a run that is back in the golden run's state can be given the golden run's verdict. Its state does not
   * show what it has printed, or that it has recovered.
   */
  hasLeftNoMark(golden: GoldenResult): boolean {
    if (this.events.length > 0 || this.places.firstBeyond(golden.uncounted)) return false;
    const output = this.machine.serial();
    return output.equals(golden.output.subarray(0, output.length));
  }

  /** What the comparison with the golden run makes of the ending, if that is something else. */
  #compare(golden: GoldenResult): Pick<GuestEvent, 'act' | 'outcome' | 'cause'> | undefined {
    if (this.finalState) return firstDifference(this.#rules, this.finalState, golden.finalState);
    const { act, step } = this.ending as GuestEvent;
    const isPlainHang =
      act.kind === 'stop' &&
      (act.name === 'budget' || (act.name === 'halt' && !this.#rules.some(({ event }) => event === 'halt')));
    if (!isPlainHang || this.events.some(({ outcome }) => outcome === 'detected')) return undefined;
    const flood = floodBytes(act.name === 'budget' ? step : undefined);
    if (this.machine.plugin.serial.size > golden.output.length + flood) return undefined;
    const rule = this.#rules.find(({ output }) => output);
    const known = Buffer.concat([golden.output, Buffer.from(golden.ending.printedAfter)]);
    if (!hasNewLine(this.machine.serial(), known, rule?.ignore)) return undefined;
    return { act: { kind: 'new-output' }, outcome: rule?.outcome ?? 'hang', cause: 'new-output' };
  }

  #judge(step: number, golden: GoldenResult): Verdict {
    let ending = this.ending as GuestEvent;
    // Nothing has detected a fault whose run only hangs.
    const isNoticed = ending.outcome !== 'hang' || this.events.length > 1;
    const difference = this.#compare(golden);
    if (difference) {
      ending = { step: ending.step, pc: ending.pc, ...difference };
      this.events.push(ending);
    }
    const detectionLatency = (this.events[0] as GuestEvent).step - step;
    const first = (outcome: Rule['outcome']): GuestEvent | undefined =>
      this.events.find((event) => event.outcome === outcome);
    if (ending.outcome === 'ok') {
      const recovering = first('recovering');
      return recovering ? { outcome: 'recovered', cause: recovering.cause, detectionLatency } : UNDETECTED;
    }
    const verdict: Verdict = {
      outcome: ending.outcome as Verdict['outcome'],
      cause: (first('detected') ?? ending).cause,
    };
    if (isNoticed) verdict.detectionLatency = detectionLatency;
    if (ending.outcome === 'safe-stop') return verdict;
    const { machine } = this;
    const tail = excerptOf(recentOutput(machine), this.#rules, DETAIL_CHARACTERS);
    const detail =
      lastWordsOf(machine.lastWords) ??
      [detailOf(ending, this.program.settings.arch), tail].filter(Boolean).join('\n');
    return detail ? { ...verdict, detail } : verdict;
  }

  /** Completes "the guest …". */
  describe({ act }: GuestEvent): string {
    return describeAct(act, this.program.settings.arch);
  }

  async #noteListed(listed: ListedEvent): Promise<void> {
    const act = builtInActOf(listed);
    if (!act) await this.#note(listed.marker - MARKER.rule(0), listed);
    else if (act.kind === 'exit') this.#noteExit(act.status, act);
    else this.#end(act.name);
  }

  /** The guest has stopped at the address of one or more verdicts. */
  async #notePlaces(): Promise<void> {
    for (const index of this.#rules.keys())
      if (!this.ending && (await this.places.isReached(index))) await this.#note(index);
  }

  /** The guest has met `verdicts[index]`. */
  async #note(index: number, listed?: ListedEvent): Promise<void> {
    if (this.ending) return;
    const { machine, program, spaces } = this;
    const rule = this.#rules[index] as Rule;
    const home = !rule.elsewhere || machine.exit || (await spaces.holds(machine.gdb, program.files[0]));
    const outcome = home ? rule.outcome : (rule.elsewhere ?? rule.outcome);
    const cause = rule.cause ?? rule.symbol ?? rule.address ?? rule.event ?? rule.serial?.trim() ?? '';
    // The guest stops a few instructions after an access that is not allowed, so the plugin says where that was.
    const place = rule.event && listed && { pc: listed.pc, step: listed.right ? listed.step : machine.step };
    this.#add({ outcome, cause, act: { kind: 'rule', index, rule, listed, elsewhere: !home }, ...place });
  }

  /** The run goes on through a reset if a verdict says that it does not end there, or not yet. */
  async #noteReset(): Promise<void> {
    const { machine } = this;
    const rules = [...this.#rules.entries()].filter(([, { event }]) => event === 'reset');
    if (rules.length === 0) return this.#end('reset');
    for (const [index] of rules) if (countHit(machine.plugin, MARKER.rule(index))) await this.#note(index);
    // The count is part of the guest's state, since the golden run may reset too.
    const reboots = Number(machine.plugin.get('reboots')) + 1;
    if (reboots > MAX_RESETS + Math.max(...rules.map(([, { hit }]) => hit ?? 0))) this.#end('reset-loop');
    if (this.ending) return;
    await machine.reboot();
    machine.plugin.set({ reboots });
  }

  /** A guest may exit with 0 by powering off. `firstDifference` checks that the golden run does so too. */
  #notePowerOff(): void {
    if (this.ending) return;
    const status = this.machine.exit?.exitCode ?? 0;
    const isExit =
      !this.#rules.some(({ event }) => event === 'power-off') &&
      this.#rules.some(({ exit }) => isStatus(exit, status));
    this.exitStatus = status;
    this.#poweredOff = isExit;
    if (isExit) this.#noteExit(status, { kind: 'stop', name: 'power-off' });
    else this.#end('power-off');
  }

  /** An exit that no verdict names is a wrong result, or the event `power-off` if exits are not judged. */
  #noteExit(status: number, act: GuestAct): void {
    if (this.ending) return;
    this.exitStatus = status;
    const rule = this.#rules.find(({ exit }) => isStatus(exit, status));
    const isJudged =
      this.#rules.some(({ exit }) => exit !== undefined) &&
      !this.#rules.some(({ event }) => event === 'power-off');
    if (rule || isJudged)
      this.#add({
        outcome: rule?.outcome ?? 'propagated',
        cause: rule?.cause ?? 'exit-status',
        act,
        isJudgedExit: true,
      });
    else this.#end('power-off', act);
  }

  #end(name: EventName, act: GuestAct = { kind: 'stop', name }): void {
    const rule = this.#rules.find(({ event }) => event === name);
    this.#add({ outcome: rule?.outcome ?? DEFAULT_OUTCOMES[name], cause: rule?.cause ?? name, act });
  }

  #add(meaning: Omit<GuestEvent, 'step' | 'pc'>): void {
    if (this.ending) return;
    const event = { step: this.machine.step, pc: this.machine.pc, ...meaning };
    if (decides(event)) this.ending = event;
    if (
      decides(event) ||
      this.events.length < MAX_EVENTS ||
      !this.events.some(({ outcome }) => outcome === event.outcome)
    )
      this.events.push(event);
  }
}
