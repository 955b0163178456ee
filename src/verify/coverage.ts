/** What the sequences have exercised so far, and what they have not. */
import type { InterfaceModel } from '../idl/model.js';
import type { SequenceRun } from './compare.js';
import { errorName, type Operation } from './operations.js';
import { type Sequence, succeeded } from './sequence.js';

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

  /** A sentence for each function, transition, refusal or wait of the interface that no sequence reached. */
  gaps(model: InterfaceModel, operations: readonly Operation[]): string[] {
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
