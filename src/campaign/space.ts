/** What each fault model can do at one instruction. */
import type { FaultSpace, Flip, Model } from '../inject/types.js';
import { hex } from '../support/hex.js';

/** The faults of a model at one instruction, numbered from 0. */
export interface Choices {
  count: number;
  flipsAt(index: number): Flip[];
}

interface Stretch {
  bits: number;
  flipAt(offset: number): Flip;
}

function oneBitOf(stretches: Stretch[]): Choices {
  return {
    count: stretches.reduce((sum, { bits }) => sum + bits, 0),
    flipsAt(index) {
      let offset = index;
      for (const { bits, flipAt } of stretches) {
        if (offset < bits) return [flipAt(offset)];
        offset -= bits;
      }
      throw new RangeError(`bit ${index} is outside the fault space`);
    },
  };
}

/** `all-registers` has too many faults to number: it is only ever sampled, a register at a time. */
export function choicesOf(space: FaultSpace, model: Exclude<Model, 'all-registers'>): Choices {
  switch (model) {
    case 'single-bit':
      return oneBitOf(
        space.registers.map(({ name, bits }) => ({ bits, flipAt: (bit) => ({ location: name, bit }) })),
      );
    case 'memory-bit':
      return oneBitOf(
        space.memory.map(({ start, bytes }) => ({
          bits: 8 * bytes,
          flipAt: (offset) => ({
            location: hex(start + BigInt(Math.floor(offset / 8))),
            bit: offset % 8,
          }),
        })),
      );
    case 'fail-stop':
    case 'none':
      return { count: 1, flipsAt: () => [] };
  }
}

/** The number of faults that samples are drawn from. For `all-registers` it is beyond exact integers. */
export function spaceSize(space: FaultSpace, model: Model): number {
  const atEach =
    model === 'all-registers'
      ? space.registers.reduce((product, { bits }) => product * bits, 1)
      : choicesOf(space, model).count;
  return space.instructions * atEach;
}
