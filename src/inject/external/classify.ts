/** One run of the guest, judged by the target's verdicts. */
import { MODE, STOP } from '../../qemu/stepper.js';
import { UNDETECTED, type Verdict } from '../types.js';
import type { AddressSpaces } from './address-spaces.js';
import { type ExternalMachine, type GuestEvent, MARKER } from './machine.js';
import type { Program } from './program.js';
import type { Rule } from './schema.js';

/** Something that happened, with what it means. */
export interface Sign {
  step: number;
  pc: bigint;
  outcome: Rule['outcome'];
  cause: string;
  /** Completes "the guest …". */
  text: string;
}

const EVENTS: Record<GuestEvent | 'budget', { outcome: Rule['outcome']; text: string }> = {
  reset: { outcome: 'segfault', text: 'reset the machine (as a triple fault does)' },
  'power-off': { outcome: 'segfault', text: 'powered off' },
  'qemu-abort': { outcome: 'segfault', text: 'made QEMU abort' },
  halt: { outcome: 'hang', text: 'halted and was not woken' },
  'trap-loop': { outcome: 'hang', text: 'took exceptions without end' },
  budget: { outcome: 'hang', text: 'used up its budget of instructions' },
};
const DETAIL_BYTES = 200;
/** The line in which QEMU says why it aborts, among its warnings and register dumps. */
const LAST_WORDS = /^.*(fatal|error|assert).*$/im;

export const decides = ({ outcome }: Pick<Rule, 'outcome'>): boolean =>
  outcome !== 'recovering' && outcome !== 'detected';

export function describeRule({ serial, symbol, address }: Rule): string {
  return serial ? `printed ${JSON.stringify(serial)}` : `reached ${symbol ?? address}`;
}

export function describeEvent(event: GuestEvent): string {
  return EVENTS[event].text;
}

/** The rules whose text ends after `from`, in the order in which they ended. Ties keep the rules' order. */
export function textsPrinted(rules: readonly Rule[], machine: ExternalMachine, from: number): Rule[] {
  const kept = Math.min(from, 1024);
  const output = machine.serial(from - kept);
  return rules
    .flatMap((rule) => {
      const text = Buffer.from(rule.serial ?? '');
      const at = rule.serial ? output.indexOf(text, Math.max(0, kept - text.length + 1)) : -1;
      return at < 0 ? [] : [{ rule, end: at + text.length }];
    })
    .sort((a, b) => a.end - b.end)
    .map(({ rule }) => rule);
}

/** The stepper's settings for watching these rules. */
export function watching(rules: readonly Rule[]): { armed: bigint; mode: number } {
  return {
    armed: rules.reduce((armed, _, index) => armed | MARKER.rule(index), 0n),
    mode: rules.some(({ serial }) => serial) ? MODE.texts : 0,
  };
}

export class JudgedRun {
  /** In order. The last is the deciding one, once the run has ended. */
  readonly signs: Sign[] = [];
  ending: Sign | undefined;
  readonly #rules: Rule[];
  #scanned: number;

  /** The machine is at a step of the golden run. `mode` is added to the stepper's. */
  constructor(
    private readonly machine: ExternalMachine,
    private readonly program: Program,
    private readonly spaces: AddressSpaces,
    mode = 0,
  ) {
    this.#rules = program.settings.verdicts;
    this.#scanned = Number(machine.stepper.get('serialSeen'));
    const watch = watching(this.#rules);
    machine.stepper.set({ armed: watch.armed, mode: watch.mode | mode });
  }

  /** Runs to the next stop, which is at `step` at the latest. */
  async advance(step: number): Promise<void> {
    const { machine } = this;
    const event = await machine.resume(step);
    const length = machine.stepper.serial.size;
    if (length > this.#scanned) {
      for (const rule of textsPrinted(this.#rules, machine, this.#scanned)) await this.#note(rule);
      this.#scanned = length;
    }
    if (event) return this.#end(event);
    const hits = machine.stepper.get('hits');
    for (const [index, rule] of hits ? this.#rules.entries() : []) {
      const hit = hits & MARKER.rule(index) && !this.ending;
      if (hit && (await this.spaces.holds(machine.gdb, this.program.markers[index]?.file)))
        await this.#note(rule);
    }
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

  /** Of a run that has ended, whose fault struck at `step`. `expected` is the golden run's output. */
  verdict(step: number, expected: Buffer): Verdict {
    const output = this.machine.serial();
    const differs = this.#rules.find((rule) => rule.output);
    let ending = this.ending as Sign;
    if (ending.outcome === 'ok' && differs && !output.equals(expected)) {
      const text = "printed something other than the golden run's output";
      ending = { ...ending, outcome: differs.outcome, cause: differs.cause ?? 'wrong-output', text };
      this.signs.push(ending);
    }
    const detectionLatency = (this.signs[0] as Sign).step - step;
    const first = (outcome: Rule['outcome']): Sign | undefined =>
      this.signs.find((sign) => sign.outcome === outcome);
    if (ending.outcome === 'ok') {
      const recovering = first('recovering');
      return recovering ? { outcome: 'recovered', cause: recovering.cause, detectionLatency } : UNDETECTED;
    }
    const verdict: Verdict = {
      outcome: ending.outcome as Verdict['outcome'],
      cause: (first('detected') ?? ending).cause,
    };
    if (ending.outcome !== 'hang' || this.signs.length > 1) verdict.detectionLatency = detectionLatency;
    const detail =
      LAST_WORDS.exec(this.machine.exit?.stderr ?? '')?.[0] ||
      output.subarray(-DETAIL_BYTES).toString().trim();
    return detail ? { ...verdict, detail } : verdict;
  }

  async #note(rule: Rule): Promise<void> {
    if (this.ending) return;
    const { machine, program, spaces } = this;
    const home = !rule.elsewhere || machine.exit || (await spaces.holds(machine.gdb, program.files[0]));
    const outcome = home ? rule.outcome : (rule.elsewhere ?? rule.outcome);
    const cause = rule.cause ?? rule.symbol ?? rule.address ?? rule.serial?.trim() ?? '';
    this.#add({ outcome, cause, text: `${describeRule(rule)}${home ? '' : ' in another address space'}` });
  }

  #end(event: keyof typeof EVENTS): void {
    const rule = this.#rules.find((each) => each.event === event);
    const { outcome, text } = EVENTS[event];
    if (!this.ending) this.#add({ outcome: rule?.outcome ?? outcome, cause: rule?.cause ?? event, text });
  }

  #add(meaning: Omit<Sign, 'step' | 'pc'>): void {
    const sign = { ...meaning, step: this.machine.step, pc: this.machine.pc };
    if (decides(sign)) this.ending = sign;
    // A guest can recover over and over, and the first few times tell the story.
    if (decides(sign) || this.signs.length < 100) this.signs.push(sign);
  }
}
