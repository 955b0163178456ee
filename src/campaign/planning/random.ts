import { hash } from 'node:crypto';

const DRAW_BYTES = 6;
/** The largest bound that can be drawn below. */
export const MAX_BOUND: number = 2 ** (8 * DRAW_BYTES);

/**
 * Uniform whole numbers below a bound, decided by `key` alone. SHA-256 in counter mode has no state to share
 * between samples and is the same in every version of Node, so a published seed keeps its meaning.
 */
export function drawsFor(key: string): (bound: number) => number {
  let block: Buffer | undefined;
  let blocks = 0;
  let offset = 0;
  return (bound) => {
    // Values in the last, partial stretch of the range would favour small results.
    const fair = MAX_BOUND - (MAX_BOUND % bound);
    for (;;) {
      if (!block || offset + DRAW_BYTES > block.length) {
        block = hash('sha256', `${key}:${blocks++}`, 'buffer');
        offset = 0;
      }
      const value = block.readUIntBE(offset, DRAW_BYTES);
      offset += DRAW_BYTES;
      if (value < fair) return value % bound;
    }
  };
}
