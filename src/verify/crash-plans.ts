/** Where the service is crashed during one sequence. */
import type { Draw } from '../inject/faults/choices.js';
import { pick } from './arguments.js';
import type { Difference, SequenceJudge, SequenceRun } from './compare.js';
import {
  type Answer,
  blockedBefore,
  changeCall,
  type Sequence,
  succeeded,
  withoutCrashes,
} from './sequence.js';

/** In a longer sequence, single crashes come before a sample of the calls. */
const SINGLE_CRASHES = 20;
const MIXED_PLANS = 6;
/** Enough reboots to fill any table that leaks an entry at each. */
const SOAK_REBOOTS = 300;
/**
 * A reboot wipes the service, so two crashes differ only if a system call or a write to the reply lies between them.
 * Those are several instructions apart. In a long call the stride grows, to bound the work.
 */
const STRIDE = 3;
const STRIDE_GROWTH = 1 / 40;
const LONGEST_CALL = 20_000;

export class CrashPlanner {
  /** The kinds of call that have been crashed throughout, and the functions that have been repeated over many reboots. */
  readonly #swept = new Set<string>();
  readonly #soaked = new Set<string>();
  /** The most instructions that each function has been seen to take. */
  readonly #lengths = new Map<string, number>();

  constructor(
    private readonly judge: SequenceJudge,
    private readonly draw: Draw,
  ) {}

  /** `run` is the sequence's run with no crash. */
  async firstDifference(sequence: Sequence, run: SequenceRun): Promise<Difference | undefined> {
    for (const plan of this.#betweenCalls(sequence)) {
      const [difference] = await this.judge.withCrashes(plan, run);
      if (difference) return difference;
    }
    for (const place of sequence.keys()) {
      const difference =
        (await this.#sweep(sequence, run, place)) ?? (await this.#soak(sequence, run, place));
      if (difference) return difference;
    }
    for (let count = 0; count < MIXED_PLANS && sequence.length > 0; count++) {
      const [difference] = await this.judge.withCrashes(this.#mixed(sequence), run);
      if (difference) return difference;
    }
    return undefined;
  }

  *#betweenCalls(sequence: Sequence): Generator<Sequence> {
    for (let place = 1; place < sequence.length; place++) {
      if (this.draw(sequence.length) < SINGLE_CRASHES)
        yield changeCall(sequence, place, { crashBefore: true });
    }
    yield sequence.map((call) => ({ ...call, crashBefore: true }));
  }

  /** A few crashes between calls, and one inside a call or inside the recovery that it sets off. */
  #mixed(sequence: Sequence): Sequence {
    const place = this.draw(sequence.length);
    const length = this.#lengths.get(sequence[place]?.operation?.fn.name ?? '') ?? 50;
    const crashBefore = this.draw(2) === 0;
    const others = pick(this.draw, [0, 0, 1, 3]);
    return changeCall(
      sequence.map((call) => ({ ...call, crashBefore: this.draw(sequence.length) < others })),
      place,
      { crashBefore, crashInside: 1 + this.draw(crashBefore ? 3 * length : length) },
    );
  }

  /** Crashes the service all through a call, if it is the first of its kind. */
  async #sweep(sequence: Sequence, run: SequenceRun, place: number): Promise<Difference | undefined> {
    const name = sequence[place]?.operation?.fn.name;
    const { calls } = run.answers;
    const { error, finishedIn } = calls[place] as Answer;
    const wakes = calls.some((answer, index) => index < place && answer.finishedIn === place);
    const kind = [name, error === 0, finishedIn === place, wakes].join();
    if (!name || sequence[place]?.repeat !== 1 || this.#swept.has(kind)) return undefined;
    this.#swept.add(kind);
    for (
      let count = 1 + this.draw(STRIDE);
      count < LONGEST_CALL;
      count += STRIDE + Math.floor(count * STRIDE_GROWTH)
    ) {
      const [difference, actual] = await this.judge.withCrashes(
        changeCall(sequence, place, { crashInside: count }),
        run,
      );
      if (difference) return difference;
      if (actual.answers.calls[place]?.crashes === 0) break;
      this.#lengths.set(name, Math.max(count, this.#lengths.get(name) ?? 0));
    }
    return undefined;
  }

  /** Repeats a call many times with a crash before each, if its function has not had that yet. */
  async #soak(sequence: Sequence, run: SequenceRun, place: number): Promise<Difference | undefined> {
    const fn = sequence[place]?.operation?.fn;
    const suits = fn && fn.kind !== 'creation' && fn.kind !== 'terminal' && !fn.returnsDescriptor;
    const calm = succeeded(run.answers.calls[place]) && blockedBefore(run.answers, place + 1).length === 0;
    if (!suits || !calm || this.#soaked.has(fn.name)) return undefined;
    this.#soaked.add(fn.name);
    const repeated = changeCall(sequence, place, { repeat: SOAK_REBOOTS, crashBefore: true });
    const soak = repeated.slice(0, place + 1);
    // So many calls may show a fault with no crash at all.
    return (await this.judge.check('crash', soak)) ?? this.judge.check('fault', withoutCrashes(soak));
  }
}
