/** The experiments of one target, variant and model, in order of rising instruction. */

import type { ChoiceList, Choices } from '../../inject/faults/choices.js';
import { FAULT_MODELS, type FaultModel, type ModelSettings } from '../../inject/faults/models.js';
import { sizeOf } from '../../inject/space/spans.js';
import type { Fault, FlipClass, Model, PreparedTarget } from '../../inject/types.js';
import { UserError } from '../../support/errors.js';
import { drawsFor } from './random.js';
import { type EarlierDraw, SharedDraws } from './shared-draws.js';

/** An exhaustive plan keeps a word or two for each bit that it follows: this is 1 MiB of guest memory. */
const MAX_EXHAUSTIVE_BITS = 8 << 20;

const LACKS: Record<FaultModel['injectsInto'], string> = {
  registers: 'has too few instructions or register bits',
  memory: 'has no writable data (to inject into its stack, give it "regions: [stack]")',
  instructions: 'has no instruction',
  nothing: 'has no instruction',
};

export interface PlanOptions extends ModelSettings {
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

export type PlanTarget = Pick<PreparedTarget, 'recipe' | 'space' | 'classOf' | 'stepOf' | 'lengthOf'>;

export function planCell(prepared: PlanTarget, model: Model, options: PlanOptions): Plan {
  const { samples, seed, exactUpTo = 0 } = options;
  const prune = options.prune && FAULT_MODELS[model].prunable;
  const { target } = prepared.recipe;
  const choices = FAULT_MODELS[model].choices(prepared, options);
  const { total: space, list } = choices;
  if (space === 0) {
    const lack =
      prepared.space.instructions === 0
        ? 'executes no instruction in its window'
        : LACKS[FAULT_MODELS[model].injectsInto];
    throw new UserError(`${target} ${lack}, so the ${model} model has nothing to inject into`);
  }
  const fits = space <= exactUpTo && list && list.count <= MAX_EXHAUSTIVE_BITS;
  if (samples !== 'all' && !fits) {
    return {
      space,
      exhaustive: false,
      weight: samples,
      experiments: () => sample(prepared, model, choices, seed, samples, options.prune),
    };
  }
  requireEnumerable(model);
  if (!list) throw new RangeError(`the ${model} model has no list of its faults`);
  if (list.count > MAX_EXHAUSTIVE_BITS) {
    throw new UserError(
      `${target} has ${sizeOf(prepared.space.memory)} bytes of writable data; "samples: all" covers at most ${MAX_EXHAUSTIVE_BITS / 8} bytes, and half that under stuck-at`,
    );
  }
  return {
    space,
    exhaustive: true,
    weight: space,
    experiments: () => enumerate(prepared, model, list, prune),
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

/** The instructions before any of which the fault has the same effect: those in the classes of all its flips. */
function classOfFault(
  prepared: PlanTarget,
  { instruction, flips }: Omit<Fault, 'model'>,
): Omit<FlipClass, 'first'> {
  const classes = flips.map((flip) => prepared.classOf(instruction, flip));
  if (classes.length === 0) return { last: instruction, dead: false };
  return { last: Math.min(...classes.map(({ last }) => last)), dead: classes.every(({ dead }) => dead) };
}

/** Uniform and with replacement. Sample N is the same fault whatever the number of samples or the other cells. */
function* sample(
  prepared: PlanTarget,
  model: Model,
  choices: Choices,
  seed: number,
  samples: number,
  prune: boolean,
): Generator<Planned> {
  const { recipe } = prepared;
  const key = JSON.stringify([seed, recipe.target, recipe.variant, model]);
  // Only this order is held in memory. Each fault is drawn again when its turn comes.
  const order = new BigUint64Array(samples);
  for (let index = 0; index < samples; index++) {
    order[index] = (BigInt(choices.draw(drawsFor(`${key}${index}`)).instruction) << 32n) | BigInt(index);
  }
  // The `none` model tests that a run repeats, so each of its draws is executed.
  const shared = prune && model !== 'none' ? new SharedDraws(prepared) : undefined;
  for (const [sequence, entry] of order.sort().entries()) {
    const fault = { model, ...choices.draw(drawsFor(`${key}${entry & 0xffffffffn}`)) };
    const flips = prune && FAULT_MODELS[model].prunable ? fault.flips : [];
    const { last, dead } = classOfFault(prepared, { instruction: fault.instruction, flips });
    const sameAs = dead ? undefined : shared?.earlier(fault, sequence, last);
    yield sameAs ? { fault, weight: 1, dead, sameAs } : { fault, weight: 1, dead };
  }
}

/**
 * Cuts each bit's timeline into classes and yields each at its last instruction, the one that reads or
 * overwrites the bit. Every class starts where the one before ended, so the weights add up to the space.
 */
function* enumerate(
  prepared: PlanTarget,
  model: Model,
  choices: ChoiceList,
  prune: boolean,
): Generator<Planned> {
  const { instructions } = prepared.space;
  const weights = new Uint32Array(choices.count);
  const dead = new Uint8Array(choices.count);
  const ending = new Map<number, number[]>();
  const openClass = (choice: number, first: number): void => {
    const found = classOfFault(prepared, {
      instruction: first,
      flips: prune ? choices.at(choice).flips : [],
    });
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
      if (choice < choices.countAt(instruction))
        yield { fault, weight: weights[choice] as number, dead: dead[choice] === 1 };
      if (instruction + 1 < instructions) openClass(choice, instruction + 1);
    }
  }
}
