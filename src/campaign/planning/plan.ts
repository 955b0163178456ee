/** The experiments of one target, variant and model, in order of rising instruction. */

import type { ChoiceList, Choices } from '../../inject/faults/choices.js';
import { FAULT_MODELS, type FaultModel, type ModelSettings } from '../../inject/faults/models.js';
import type { Fault, FlipClass, Model, PreparedTarget } from '../../inject/types.js';
import { UserError } from '../../support/errors.js';
import { sizeOf } from '../../support/spans.js';
import { Census } from './census.js';
import { type DrawnFault, liveDraws, uniformDraws } from './draws.js';
import { drawsFor, MAX_BOUND } from './random.js';
import { type EarlierDraw, SharedDraws } from './shared-draws.js';

/** An exhaustive plan keeps a word or two for each bit that it follows: this is 1 MiB of guest memory. */
const MAX_EXHAUSTIVE_BITS = 8 << 20;

/** An exact `live` cell with more dead classes than this counts them and stores none. */
const MAX_STORED_DEAD_CLASSES = 100_000;

export const SAMPLINGS = ['uniform', 'live'] as const;
export type Sampling = (typeof SAMPLINGS)[number];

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
  /** Absent for the default, `uniform`. */
  sampling?: Sampling;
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
  /** At most how many experiments there are. */
  rows: number;
  /** The same sequence every time, which is how a resumed run knows what it has. */
  experiments(): Iterable<Planned>;
  /** Dead points that are only counted: `experiments` has none of them. */
  dead: number;
  /** Up to `count` of those, drawn by the seed, for controls to execute. */
  unlisted(count: number): Fault[];
}

export type PlanTarget = Pick<PreparedTarget, 'recipe' | 'space' | 'classOf' | 'stepOf' | 'lengthOf'>;

export function planCell(prepared: PlanTarget, model: Model, options: PlanOptions): Plan {
  const { samples, seed, exactUpTo = 0 } = options;
  const prune = options.prune && FAULT_MODELS[model].prunable;
  const { target, variant } = prepared.recipe;
  const choices = FAULT_MODELS[model].choices(prepared, options);
  const { total: space, list } = choices;
  if (space === 0) {
    const lack =
      prepared.space.instructions === 0
        ? 'executes no instruction in its window'
        : LACKS[FAULT_MODELS[model].injectsInto];
    throw new UserError(`${target} ${lack}, so the ${model} model has nothing to inject into`);
  }
  const key = JSON.stringify([seed, target, variant, model]);
  const plan = (exhaustive: boolean, dead: number, rows: number, experiments: Plan['experiments']): Plan => ({
    space,
    exhaustive,
    weight: exhaustive ? space - dead : (samples as number),
    rows,
    experiments,
    dead,
    unlisted: (count) => (dead > 0 ? deadDraws(prepared, model, choices, key, count) : []),
  });
  const censusOf = (all: ChoiceList): Census =>
    new Census(all, prepared.space.instructions, (instruction, flips) =>
      classOfFault(prepared, { instruction, flips }),
    );
  const everyClass = (all: ChoiceList, census = prune ? censusOf(all) : undefined): Plan =>
    plan(true, 0, census ? census.liveClasses + census.deadClasses : space, () =>
      enumerate(prepared, model, all, prune),
    );
  if (samples === 'all') {
    requireEnumerable(model);
    if (!list) throw new RangeError(`the ${model} model has no list of its faults`);
    if (list.count > MAX_EXHAUSTIVE_BITS) {
      throw new UserError(
        `${target} has ${sizeOf(prepared.space.memory)} bytes of writable data; "samples: all" covers at most ${MAX_EXHAUSTIVE_BITS / 8} bytes, and half that under stuck-at`,
      );
    }
    return everyClass(list);
  }

  const isLive = options.sampling === 'live';
  const canEnumerate = list !== undefined && list.count <= MAX_EXHAUSTIVE_BITS;
  if (canEnumerate && space <= Math.max(exactUpTo, isLive ? samples : 0)) return everyClass(list);
  const sampled = (dead: number, draws: () => Iterable<DrawnFault>): Plan =>
    plan(false, dead, samples, () => sample(prepared, model, draws(), options.prune));
  if (isLive && prune && list) {
    const census = censusOf(list);
    const dead = space - census.points;
    if (census.liveClasses <= samples) {
      if (canEnumerate && census.deadClasses <= MAX_STORED_DEAD_CLASSES) return everyClass(list, census);
      return plan(true, dead, census.liveClasses, () => liveClasses(census, model, list));
    }
    if (dead > 0 && census.points <= MAX_BOUND)
      return sampled(dead, () => liveDraws(census, list, key, samples));
  }
  return sampled(0, () => uniformDraws(choices, key, samples));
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

/** Faults that are drawn and found dead. If they are rare it gives up early, with fewer. */
function deadDraws(
  prepared: PlanTarget,
  model: Model,
  choices: Choices,
  key: string,
  count: number,
): Fault[] {
  const faults: Fault[] = [];
  for (let index = 0; faults.length < count && index < 100 * count; index++) {
    const draw = choices.draw(drawsFor(`${key}dead${index}`));
    if (classOfFault(prepared, draw).dead) faults.push({ model, ...draw });
  }
  return faults.sort((a, b) => a.instruction - b.instruction);
}

function liveClasses(census: Census, model: Model, choices: ChoiceList): Planned[] {
  return [...census.classes()]
    .sort((a, b) => a.instruction - b.instruction || a.choice - b.choice)
    .map(({ instruction, choice, weight }) => ({
      fault: { model, instruction, ...choices.at(choice) },
      weight,
      dead: false,
    }));
}

/** Marks the draws that need no run. */
function* sample(
  prepared: PlanTarget,
  model: Model,
  draws: Iterable<DrawnFault>,
  prune: boolean,
): Generator<Planned> {
  // The `none` model tests that a run repeats, so each of its draws is executed.
  const shared = prune && model !== 'none' ? new SharedDraws(prepared) : undefined;
  let sequence = 0;
  for (const draw of draws) {
    const fault = { model, ...draw };
    const flips = prune && FAULT_MODELS[model].prunable ? fault.flips : [];
    const { last, dead } = classOfFault(prepared, { instruction: fault.instruction, flips });
    const sameAs = dead ? undefined : shared?.earlier(fault, sequence, last);
    yield sameAs ? { fault, weight: 1, dead, sameAs } : { fault, weight: 1, dead };
    sequence++;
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
