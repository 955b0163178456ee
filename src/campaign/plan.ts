/** The experiments of one target, variant and model, in order of rising instruction. */
import type { Choices } from '../inject/choices.js';
import { FAULT_MODELS } from '../inject/models.js';
import type { Fault, FlipClass, Model, Subject } from '../inject/types.js';
import { UserError } from '../support/errors.js';
import { drawsFor } from './random.js';
import { type EarlierDraw, SharedDraws } from './shared-draws.js';

/** An exhaustive plan keeps a word or two for each bit that it follows: this is 1 MiB of guest memory. */
const MAX_EXHAUSTIVE_BITS = 8 << 20;

export interface PlanOptions {
  seed: number;
  samples: number | 'all';
  /** A cell with no more faults than this is run in full, whatever `samples` says. */
  exactUpTo?: number;
  prune: boolean;
}

export interface Planned {
  fault: Fault;
  weight: number;
  /** It needs no run: nothing ever reads the flipped bits. */
  dead: boolean;
  /** It needs no run: it has the verdict of that draw. */
  sameAs?: EarlierDraw;
}

export interface Plan {
  /** The size of the raw fault space. */
  space: number;
  exhaustive: boolean;
  /** What the weights of all the experiments add up to. */
  weight: number;
  /** The same sequence every time, which is how a resumed run knows what it has. */
  experiments(): Iterable<Planned>;
}

export type PlanSubject = Pick<Subject, 'recipe' | 'space' | 'classOf' | 'stepOf'>;

export function planCell(subject: PlanSubject, model: Model, options: PlanOptions): Plan {
  const { samples, seed, exactUpTo = 0 } = options;
  const prune = options.prune && FAULT_MODELS[model].prunable;
  const { target } = subject.recipe;
  const choices = FAULT_MODELS[model].choices(subject.space);
  const space = subject.space.instructions * choices.count;
  if (space === 0) {
    const lack =
      subject.space.instructions === 0 ? 'executes no instruction in its window' : 'has no writable data';
    throw new UserError(`${target} ${lack}, so the ${model} model has nothing to strike`);
  }
  const fits = space <= exactUpTo && !FAULT_MODELS[model].tooMany && choices.count <= MAX_EXHAUSTIVE_BITS;
  if (samples !== 'all' && !fits) {
    return {
      space,
      exhaustive: false,
      weight: samples,
      experiments: () => sample(subject, model, seed, samples, options.prune),
    };
  }
  requireEnumerable(model);
  if (choices.count > MAX_EXHAUSTIVE_BITS) {
    throw new UserError(
      `${target} has ${choices.count / 8} bytes of writable data; "samples: all" covers at most ${MAX_EXHAUSTIVE_BITS / 8}`,
    );
  }
  return {
    space,
    exhaustive: true,
    weight: space,
    experiments: () => enumerate(subject, model, choices, prune),
  };
}

export function requireEnumerable(model: Model): void {
  const { tooMany } = FAULT_MODELS[model];
  if (!tooMany) return;
  throw new UserError(
    `"samples: all" cannot cover the ${model} model, ${tooMany}. ` +
      'Give a number of samples, or choose other models, such as --models single-bit',
  );
}

/** Uniform and with replacement. Sample N is the same fault whatever the number of samples or the other cells. */
function* sample(
  subject: PlanSubject,
  model: Model,
  seed: number,
  samples: number,
  prune: boolean,
): Generator<Planned> {
  const { space, recipe } = subject;
  const key = JSON.stringify([seed, recipe.target, recipe.variant, model]);
  const choices = FAULT_MODELS[model].choices(space);
  // Only this order is held in memory. Each fault is drawn again when its turn comes.
  const order = new BigUint64Array(samples);
  for (let index = 0; index < samples; index++) {
    order[index] = (BigInt(drawsFor(`${key}${index}`)(space.instructions)) << 32n) | BigInt(index);
  }
  // The `none` model tests that a run repeats, so each of its draws is executed.
  const shared = prune && model !== 'none' ? new SharedDraws(subject) : undefined;
  for (const [sequence, entry] of order.sort().entries()) {
    const below = drawsFor(`${key}${entry & 0xffffffffn}`);
    const instruction = below(space.instructions);
    const fault = { model, instruction, ...choices.draw(below) };
    const flips = prune && FAULT_MODELS[model].prunable ? fault.flips : [];
    const classes = flips.map((flip) => subject.classOf(instruction, flip));
    const dead = classes.length > 0 && classes.every((each) => each.dead);
    const last = classes.length > 0 ? Math.min(...classes.map((each) => each.last)) : instruction;
    const sameAs = dead ? undefined : shared?.earlier(fault, sequence, last);
    yield { fault, weight: 1, dead, ...(sameAs && { sameAs }) };
  }
}

/**
 * Cuts each bit's timeline into classes and yields each at its last instruction, the one that reads or
 * overwrites the bit. Every class starts where the one before ended, so the weights add up to the space.
 */
function* enumerate(
  subject: PlanSubject,
  model: Model,
  choices: Choices,
  prune: boolean,
): Generator<Planned> {
  const { instructions } = subject.space;
  const weights = new Uint32Array(choices.count);
  const dead = new Uint8Array(choices.count);
  const ending = new Map<number, number[]>();
  const openClass = (choice: number, first: number): void => {
    const [flip] = choices.at(choice).flips;
    const found: FlipClass =
      prune && flip ? subject.classOf(first, flip) : { first, last: first, dead: false };
    if (!(found.last >= first))
      throw new RangeError(`the class of instruction ${first} ends at ${found.last}`);
    const last = Math.min(found.last, instructions - 1);
    weights[choice] = last - first + 1;
    dead[choice] = Number(found.dead);
    const others = ending.get(last);
    if (others) others.push(choice);
    else ending.set(last, [choice]);
  };
  for (let choice = 0; choice < choices.count; choice++) openClass(choice, 0);
  for (let instruction = 0; instruction < instructions; instruction++) {
    const due = ending.get(instruction) ?? [];
    ending.delete(instruction);
    for (const choice of due.sort((a, b) => a - b)) {
      const fault = { model, instruction, ...choices.at(choice) };
      yield { fault, weight: weights[choice] as number, dead: dead[choice] === 1 };
      if (instruction + 1 < instructions) openClass(choice, instruction + 1);
    }
  }
}
