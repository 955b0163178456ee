/** What the sequences have exercised so far, and what they have not. */
import { count } from '../report/format.js';
import type { SequenceRun } from './compare.js';
import { errorName, type Operation } from './operations.js';
import { type Answer, isPoolFull, type Sequence, succeeded } from './sequence.js';
import type { VerifiedService } from './service.js';

interface FunctionTally {
  calls: number;
  successes: number;
  blocks: number;
  errors: Set<string>;
  /** The states in which it succeeded. */
  succeededIn: Set<string | undefined>;
}

export class CallCoverage {
  readonly #tallies = new Map<string, FunctionTally>();
  #longestPause = 0;
  #mostDescriptors = 0;
  #poolWasFull = false;
  #stubsWereFull = false;

  of(name: string): FunctionTally {
    const tally = this.#tallies.get(name) ?? {
      calls: 0,
      successes: 0,
      blocks: 0,
      errors: new Set(),

      succeededIn: new Set(),
    };
    this.#tallies.set(name, tally);
    return tally;
  }

  add(sequence: Sequence, { answers, history }: SequenceRun): void {
    this.#addLimits(sequence, answers.calls);
    for (const [place, answer] of answers.calls.entries()) {
      const fn = sequence[place]?.operation?.fn;
      if (!fn) continue;
      const tally = this.of(fn.name);
      const state = history.contexts[place]?.state;
      tally.calls++;

      if (answer.finishedIn !== place) tally.blocks++;
      if (answer.error) tally.errors.add(`-${errorName(answer.error) ?? answer.error}`);
      if (!succeeded(answer)) continue;
      tally.successes++;
      tally.succeededIn.add(state);
    }
  }

  #addLimits(sequence: Sequence, calls: readonly Answer[]): void {
    let made = 0;
    let anyEnded = false;
    for (const [place, answer] of calls.entries()) {
      const { operation, ticks = 0 } = sequence[place] ?? {};
      const cutShort = calls.some(({ finishedIn }, index) => index < place && finishedIn === place);
      if (!cutShort) this.#longestPause = Math.max(this.#longestPause, ticks);
      anyEnded ||= operation?.fn.kind === 'terminal' && succeeded(answer);
      if (operation?.fn.kind !== 'creation' || answer.times === 0) continue;
      if (!anyEnded) made += answer.times - Number(!succeeded(answer));
      this.#poolWasFull ||= isPoolFull(answer);
      this.#stubsWereFull ||= errorName(answer.error) === 'SG_ENOSPC';
    }
    this.#mostDescriptors = Math.max(this.#mostDescriptors, made);
  }

  /** A sentence for each part of the service that no sequence reached. */
  gaps(service: VerifiedService, operations: readonly Operation[]): string[] {
    const gaps = this.#functionGaps(service, operations);
    if (this.#mostDescriptors > 0 && !this.#poolWasFull) {
      const why = this.#stubsWereFull
        ? ", and the stubs' tables were full: raise desc_capacity or --clients"
        : '';
      gaps.push(`the service never ran out of descriptors. It held ${count(this.#mostDescriptors)}${why}`);
    }
    if (service.time !== 'none') gaps.push(`no pause was longer than ${count(this.#longestPause)} ticks`);
    return gaps;
  }

  /** Functions, transitions, refusals and waits of the interface. */
  #functionGaps({ model }: VerifiedService, operations: readonly Operation[]): string[] {
    // With no sm_block rule, every function is marked as one that may block.
    const blockersNamed = model.functions.some(({ blocks }) => !blocks);
    const gaps = operations.flatMap(({ fn }) => {
      const { calls, successes, blocks, errors, succeededIn } = this.of(fn.name);
      if (calls === 0) return [`${fn.name} was not called: no descriptor for it was made`];
      if (successes === 0)
        return [
          `${fn.name} never succeeded${errors.size > 0 ? `: it gave ${[...errors].sort().join(', ')}` : ''}`,
        ];
      const unseen = [...new Set(fn.refusals?.map(({ code }) => `-${code}`))].filter(
        (code) => !errors.has(code),
      );
      return [
        ...(unseen.length > 0
          ? [`${fn.name} never gave ${unseen.join(' or ')}, which sm_refuses lists`]
          : []),
        ...fn.after
          .filter((state) => !succeededIn.has(state))
          .map((state) => `${fn.name} never succeeded after ${state}`),
        ...(fn.blocks && blockersNamed && blocks === 0 ? [`${fn.name} never blocked`] : []),
      ];
    });
    const anyBlocked = operations.some(({ fn }) => this.of(fn.name).blocks > 0);
    return model.properties.block && !blockersNamed && !anyBlocked ? [...gaps, 'no call ever blocked'] : gaps;
  }
}
