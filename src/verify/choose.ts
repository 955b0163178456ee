/** Chooses which function to call next, and on which descriptors. It steers towards situations not yet seen. */
import type { InterfaceModel } from '../idl/model.js';
import type { Draw } from '../inject/faults/choices.js';
import { pickWeighted } from './arguments.js';
import { type DescriptorHistory, descendsFrom, type LiveDescriptor } from './descriptors.js';
import { type Operation, sharesDescriptors } from './operations.js';

/** Of many descriptors, only about this many are considered for one call. */
const CONSIDERED_DESCRIPTORS = 8;
/** How much more a situation counts when it is new. */
const NOVELTY = 8;
/** A call that has always failed in its state is still tried now and then. */
const LEAST_PROMISE = 0.08;

export interface CallChoice {
  operation: Operation;
  /** Undefined for a creation, for a function with no descriptor, and for a name that is not in use. */
  subject?: LiveDescriptor | undefined;
  /** Undefined for the root. */
  parent?: LiveDescriptor | undefined;
}

/** The function, and the states of the descriptors that it is given. These mostly decide whether it succeeds. */
function statesOf({ operation, subject, parent }: CallChoice): string {
  return [operation.fn.name, subject?.state, parent?.state].join();
}

/** Also what has been done to the descriptor and to its children, as a replay must respect all of that. */
function situationOf(choice: CallChoice, live: readonly LiveDescriptor[]): string {
  const descriptor = choice.subject ?? choice.parent;
  const history = (descriptors: LiveDescriptor[]): string =>
    [...new Set(descriptors.flatMap(({ used }) => [...used]))].sort().join();
  const children = live.filter(({ parent }) => parent && parent === descriptor);
  return [
    statesOf(choice),
    descriptor?.parent?.state,
    history(descriptor ? [descriptor] : []),
    history(children),
  ].join(' ');
}

export class CallChooser {
  readonly #results = new Map<string, { tries: number; successes: number }>();
  readonly #visits = new Map<string, number>();

  constructor(
    private readonly model: InterfaceModel,
    private readonly draw: Draw,
  ) {}

  /** `weigh` gives each operation's own weight. Undefined if none can be called. */
  choose(
    operations: readonly Operation[],
    { live }: DescriptorHistory,
    weigh: (operation: Operation) => number,
  ): CallChoice | undefined {
    const considered = live.filter(() => this.draw(live.length) < CONSIDERED_DESCRIPTORS);
    const weighted = operations.flatMap((operation) => {
      const choices =
        operation.fn.kind === 'creation' && live.length >= this.model.properties.capacity
          ? []
          : this.#choicesFor(operation, considered);
      return choices.map((choice) => {
        const novelty = NOVELTY / (1 + (this.#visits.get(situationOf(choice, live)) ?? 0)) ** 2;
        return { choice, weight: weigh(operation) * this.promiseOf(choice) * (1 / choices.length + novelty) };
      });
    });
    return pickWeighted(this.draw, weighted, ({ weight }) => weight)?.choice;
  }

  /** Roughly the share of such calls that succeed. What the state machine lacks starts with less. */
  promiseOf(choice: CallChoice): number {
    const { tries, successes } = this.#results.get(statesOf(choice)) ?? { tries: 0, successes: 0 };
    const { after } = choice.operation.fn;
    const allowed = after.length === 0 || after.includes(choice.subject?.state ?? '');
    return Math.max(
      LEAST_PROMISE,
      Math.sqrt((successes + (allowed ? 1 : 0.2)) / (tries + 1)) - (successes ? 0 : tries / 50),
    );
  }

  /** `history` is that from before the call. A failure counts for less, as other arguments may yet succeed. */
  report(choice: CallChoice, { live }: DescriptorHistory, success: boolean): void {
    const { tries, successes } = this.#results.get(statesOf(choice)) ?? { tries: 0, successes: 0 };
    this.#results.set(statesOf(choice), { tries: tries + 1, successes: successes + Number(success) });
    const situation = situationOf(choice, live);
    this.#visits.set(situation, (this.#visits.get(situation) ?? 0) + (success ? 1 : 0.2));
  }

  #choicesFor(operation: Operation, live: LiveDescriptor[]): CallChoice[] {
    const { kind, parameters } = operation.fn;
    const unnamed = kind === 'creation' || kind === 'plain';
    const subjects = unnamed ? [undefined] : [...live, ...(this.model.naming === 'key' ? [undefined] : [])];
    if (!parameters.some(({ role }) => role === 'parent'))
      return subjects.map((subject) => ({ operation, subject }));
    const mayAdopt = (parent: LiveDescriptor, subject: LiveDescriptor | undefined): boolean =>
      !subject ||
      (!descendsFrom(parent, subject) &&
        (sharesDescriptors(this.model) || parent.creation.client === subject.creation.client));
    return subjects.flatMap((subject) =>
      [undefined, ...live.filter((parent) => mayAdopt(parent, subject))].map((parent) => ({
        operation,
        subject,
        parent,
      })),
    );
  }
}
