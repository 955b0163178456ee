/** The faults that a model can make at one instruction, and how to count, list and draw them. */
import { hex } from '../support/hex.js';
import type { FaultDetail, FaultSpace, Flip } from './types.js';

/** Gives a uniform whole number from 0 up to, but not including, the bound. */
export type Draw = (bound: number) => number;

export interface Choices {
  count: number;
  draw(below: Draw): FaultDetail;
  /** The choice with this number, from 0. */
  at(index: number): FaultDetail;
}

export function numbered(count: number, at: Choices['at']): Choices {
  return { count, at, draw: (below) => at(below(count)) };
}

/** A register or a range of memory, with the flips for each of its choices. */
interface BitGroup {
  count: number;
  flipsAt(offset: number): Flip[];
}

function oneOf(groups: BitGroup[]): Choices {
  const total = groups.reduce((sum, { count }) => sum + count, 0);
  return numbered(total, (index) => {
    let offset = index;
    for (const { count, flipsAt } of groups) {
      if (offset < count) return { flips: flipsAt(offset) };
      offset -= count;
    }
    throw new RangeError(`bit ${index} is outside the fault space`);
  });
}

export const NO_CHOICE: Choices = numbered(1, () => ({ flips: [] }));

export function registerBit({ registers }: FaultSpace): Choices {
  return oneOf(
    registers.map(({ name, bits }) => ({ count: bits, flipsAt: (bit) => [{ location: name, bit }] })),
  );
}

export function memoryBit({ memory }: FaultSpace): Choices {
  return oneOf(
    memory.map(({ start, bytes }) => ({
      count: 8 * bytes,
      flipsAt: (offset) => [{ location: hex(start + BigInt(Math.floor(offset / 8))), bit: offset % 8 }],
    })),
  );
}

/** The count is beyond exact integers, so these choices can be drawn but not listed. */
export function bitOfEveryRegister({ registers }: FaultSpace): Choices {
  return {
    count: registers.reduce((product, { bits }) => product * bits, 1),
    draw: (below) => ({ flips: registers.map(({ name, bits }) => ({ location: name, bit: below(bits) })) }),
    at() {
      throw new RangeError('there are too many such faults to number');
    },
  };
}
