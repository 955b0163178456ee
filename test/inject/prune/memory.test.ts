/** The classes of memory flips, from logs that no guest made. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { indexAccesses, memoryClasses } from '../../../src/inject/prune/memory.js';

const INSTRUCTIONS = 8;

/** `uses` has a letter for each instruction: r if it reads the byte at 0x1000, w if it writes it, or a dash. */
function classes(uses: string, { completeUntil = uses.length, paged = false, otherReads = 0 } = {}) {
  const entries = [...uses].flatMap((use, moment) =>
    use === '-' ? [] : [1, 2 * moment + Number(use === 'w')],
  );
  const log = {
    firstBytes: [1],
    otherReads: Uint32Array.of(0, otherReads),
    entries: Uint32Array.from(entries),
    completeUntil,
  };
  const use = indexAccesses(log, [{ start: 0x1000n, bytes: 1 }], { instructions: uses.length, paged });
  return (instruction, location = '0x1000') => memoryClasses(use)(instruction, { location, bit: 0 });
}

const alone = (instruction) => ({ first: instruction, last: instruction, dead: false });

test('a flip is dead unless the next access reads it, and its class then ends at that read', () => {
  const runs = fc.array(fc.constantFrom('r', 'w', '-'), { minLength: INSTRUCTIONS, maxLength: INSTRUCTIONS });
  const property = fc.property(runs, fc.nat(INSTRUCTIONS - 1), (uses, instruction) => {
    const { last, dead } = classes(uses.join(''))(instruction);
    const next = uses.findIndex((use, moment) => moment >= instruction && use !== '-');
    expect(dead).toBe(uses[next] !== 'r');
    if (dead) expect(uses.slice(instruction, last + 1)).not.toContain('r');
    else expect(last).toBe(next);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('nothing is deduced beyond the end of a log that was cut short', () => {
  const classOf = classes('-w--', { completeUntil: 2 });
  expect([classOf(0).dead, classOf(2)]).toEqual([true, alone(2)]);
});

test('a byte that a page-table walk may have read is not pruned', () => {
  expect(classes('-r-w', { paged: true, otherReads: 1 })(2)).toEqual(alone(2));
  expect(classes('-r-w', { paged: false, otherReads: 1 })(2).dead).toBe(true);
});

test('a byte beside those that were watched is not pruned', () => {
  expect([classes('-w')(0, '0xfff'), classes('-w')(0, '0x1001')]).toEqual([alone(0), alone(0)]);
});
