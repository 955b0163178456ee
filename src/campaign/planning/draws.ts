/**
 * The two ways to sample a cell. Both draw with replacement, and yield in order of rising instruction. Sample N is the
 * same fault whatever the number of samples or the other cells.
 */
import type { ChoiceList, Choices } from '../../inject/faults/choices.js';
import type { Fault } from '../../inject/types.js';
import type { Census } from './census.js';
import { drawsFor } from './random.js';

export type DrawnFault = Omit<Fault, 'model'>;

/** Every point of the fault space is equally likely. */
export function* uniformDraws(choices: Choices, key: string, samples: number): Generator<DrawnFault> {
  // Only this order is held in memory. Each fault is drawn again when its turn comes.
  const order = new BigUint64Array(samples);
  for (let index = 0; index < samples; index++) {
    order[index] = (BigInt(choices.draw(drawsFor(`${key}${index}`)).instruction) << 32n) | BigInt(index);
  }
  for (const entry of order.sort()) yield choices.draw(drawsFor(`${key}${entry & 0xffffffffn}`));
}

/** Every live point is equally likely. */
export function* liveDraws(
  census: Census,
  choices: ChoiceList,
  key: string,
  samples: number,
): Generator<DrawnFault> {
  const ranks = Float64Array.from({ length: samples }, (_, index) =>
    drawsFor(`${key}live${index}`)(census.points),
  );
  const order = new BigUint64Array(samples);
  let index = 0;
  for (const { instruction, choice } of census.at(ranks.sort()))
    order[index++] = (BigInt(instruction) << 32n) | BigInt(choice);
  for (const entry of order.sort())
    yield { instruction: Number(entry >> 32n), ...choices.at(Number(entry & 0xffffffffn)) };
}
