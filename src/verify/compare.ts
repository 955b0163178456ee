/** Runs one sequence both ways, and decides whether the answers differ. */
import { DescriptorHistory } from './descriptors.js';
import type { SequenceDriver } from './driver.js';
import { errorName } from './operations.js';
import {
  type Answer,
  type Answers,
  blockedBefore,
  type Sequence,
  succeeded,
  withoutCrashes,
} from './sequence.js';
import { showAnswers } from './transcript.js';

export interface SequenceRun {
  answers: Answers;
  history: DescriptorHistory;
  /** What each call answered, in words. */
  texts: string[];
}

export interface Difference {
  /**
   * `crash`: the answers differ with the sequence's crashes and without them. `stubs`: with no crash, they differ
   * from those of the `base` variant, which has no recovery. `fault`: something faults although no crash was injected.
   */
  kind: 'crash' | 'stubs' | 'fault';
  sequence: Sequence;
  /** The place of the first call that is answered wrongly. */
  at: number;
  expected: SequenceRun;
  actual: SequenceRun;
}

/** Errors with which a stub states a limit of its own, where the service alone would go on. */
const STUB_LIMITS = ['SG_ENOSPC', 'SG_E2BIG'];

export async function runSequence(driver: SequenceDriver, sequence: Sequence): Promise<SequenceRun> {
  const answers = await driver.run(sequence);
  const history = new DescriptorHistory(driver.plan.service.model, driver.threadNumbers, sequence, answers);
  return { answers, history, texts: showAnswers(sequence, answers, history) };
}

/** Whether the sequence can be judged: it uses its handles rightly, and every call of it is made. */
export function isSound(sequence: Sequence, { answers, history }: SequenceRun): boolean {
  const { abort, calls, fault } = answers;
  if (abort && !fault && !sequence[abort.at]?.operation) return false;
  return history.sound && calls.every(({ times }, place) => times > 0 || place > (abort?.at ?? Infinity));
}

/** The places of the calls whose answers differ, in the order in which the differences arose. */
function differingPlaces(expected: SequenceRun, actual: SequenceRun): { place: number; when: number }[] {
  return expected.texts
    .flatMap((text, place) => {
      if (text === actual.texts[place]) return [];
      const ends = [expected, actual].map(({ answers }) => answers.calls[place]?.finishedIn ?? Infinity);
      const when = Math.min(
        ...ends,
        ...[expected, actual].map(({ answers }) => answers.abort?.at ?? Infinity),
      );
      return [{ place, when: Math.max(place, when) }];
    })
    .sort((a, b) => a.when - b.when || b.place - a.place);
}

/** A run with no crash must have no fault. */
export function findFault(sequence: Sequence, run: SequenceRun): Difference | undefined {
  const { abort, fault, calls } = run.answers;
  if (!abort && !fault) return undefined;
  const crashed = calls.findIndex(({ crashes }) => crashes > 0);
  const at = crashed >= 0 ? crashed : Math.min(abort?.at ?? Infinity, sequence.length - 1);
  return { kind: 'fault', sequence, at, expected: run, actual: run };
}

export class SequenceJudge {
  /** A sentence for each kind of difference that recovery allows, and that was seen. */
  readonly allowed = new Set<string>();

  constructor(
    readonly driver: SequenceDriver,
    /** The `base` variant, if the service can be compared with it. */
    private readonly base?: SequenceDriver,
  ) {}

  /** `expected` is the sequence's run with no crash. */
  async withCrashes(
    sequence: Sequence,
    expected: SequenceRun,
  ): Promise<[Difference | undefined, SequenceRun]> {
    const actual = await runSequence(this.driver, sequence);
    const [first] = differingPlaces(expected, actual);
    if (!first) return [undefined, actual];
    const difference: Difference = { kind: 'crash', sequence, at: first.place, expected, actual };
    const excuse = excuseCrash(difference, first.when);
    if (excuse) this.allowed.add(excuse);
    return [excuse ? undefined : difference, actual];
  }

  /** `actual` is the sequence's run with the stubs, and with no crash. */
  async withoutStubs(sequence: Sequence, actual: SequenceRun): Promise<Difference | undefined> {
    if (!this.base) return undefined;
    const expected = await runSequence(this.base, sequence);
    const failed = ({ answers }: SequenceRun, place: number): boolean => Boolean(answers.calls[place]?.error);
    // The stubs may refuse a call before the service does, and then with an error of their own.
    const first = differingPlaces(expected, actual).find(
      ({ place }) => !failed(expected, place) || !failed(actual, place),
    );
    if (!first) return undefined;
    const difference: Difference = { kind: 'stubs', sequence, at: first.place, expected, actual };
    return isStubRule(difference, first.when) ? undefined : difference;
  }

  /** Whether any sequence shows a difference of this kind. */
  async check(kind: Difference['kind'], sequence: Sequence): Promise<Difference | undefined> {
    const calm = withoutCrashes(sequence);
    const run = await runSequence(this.driver, calm);
    if (!isSound(calm, run)) return undefined;
    const fault = findFault(calm, run);
    if (kind === 'fault' || fault) return kind === 'fault' ? fault : undefined;
    return kind === 'stubs' ? this.withoutStubs(calm, run) : (await this.withCrashes(sequence, run))[0];
  }
}

/** After one of these differences the two runs have parted for a good reason, and the rest is not compared. */
function excuseCrash({ sequence, at, expected, actual }: Difference, when: number): string | undefined {
  const fn = sequence[at]?.operation?.fn;
  const [calm, crashed] = [expected, actual].map(({ answers }) => answers.calls[at]) as [Answer, Answer];
  const [named, namedAfterCrash] = [expected, actual].map(
    ({ history }) => history.contexts[at]?.returned?.creation.id,
  );
  const namesAnother = named === undefined ? calm.result !== crashed.result : named !== namedAfterCrash;
  if (
    fn?.returnsDescriptor &&
    namesAnother &&
    succeeded(calm) &&
    succeeded(crashed) &&
    calm.finishedIn === crashed.finishedIn
  )
    return `${fn.name} may return another of the ready descriptors, as desc_result promises no order`;
  const overtakes = crashed.crashes > 0 && blockedBefore(expected.answers, when).length > 0;
  if (fn?.kind === 'terminal' && at === when && overtakes && calm.error && succeeded(crashed))
    return `${fn.name}, cut short by a crash, may be made again before a blocked call is, and then succeed`;
  return undefined;
}

/** Whether the stubs parted from `base` by a rule of theirs: they refuse unknown names, and have limits. */
function isStubRule({ sequence, at, expected, actual }: Difference, when: number): boolean {
  const refusal = (place: number): string => errorName(actual.answers.calls[place]?.error ?? 0) ?? '';
  const parted = actual.history.contexts.some(({ known }, place) => {
    const { error, times } = expected.answers.calls[place] as Answer;
    // A repeated call may fail both ways, but in an earlier round with the stubs.
    if (place > when || (error && times === actual.answers.calls[place]?.times)) return false;
    return (sequence[place]?.operation && !known) || STUB_LIMITS.includes(refusal(place));
  });
  // A name is refused while its record is in use, whatever the service would say.
  return (
    parted || (sequence[at]?.operation?.fn.kind === 'creation' && /^SG_E(BUSY|EXIST)$/.test(refusal(at)))
  );
}
