/** What needs no guest: the models' spaces and draws, and the words of `registers` and `regions`. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planCell } from '../../../src/campaign/planning/plan.js';
import { actionsOf } from '../../../src/inject/faults/apply-fault.js';
import { FAULT_MODELS, MODELS } from '../../../src/inject/faults/models.js';
import { guideTo } from '../../../src/inject/space/memory-guide.js';
import { resolveRegions } from '../../../src/inject/space/regions.js';
import { chooseRegisters } from '../../../src/inject/space/registers.js';
import { findStacks } from '../../../src/inject/space/stacks.js';
import { UserError } from '../../../src/support/errors.js';
import { merged, within, without } from '../../../src/support/spans.js';
import { fakeTarget, INSTRUCTIONS } from '../../campaign/fake-subject.js';

const prepared = fakeTarget();
const plan = (model, samples, more = {}) =>
  planCell(prepared, model, { seed: 1, samples, prune: false, ...more });

test.each([
  ['skip', INSTRUCTIONS],
  ['instruction-bit', INSTRUCTIONS * 16],
  ['burst', INSTRUCTIONS * (30 + 6)],
  ['stuck-at', INSTRUCTIONS * 48],
  ['double-skip', INSTRUCTIONS * 32],
  ['register-set', INSTRUCTIONS * 2 * 2],
])('%s lists each of its %i faults once, and draws them evenly', (model, size) => {
  const keys = (samples) =>
    Array.from(plan(model, samples, { burstBits: 3 }).experiments(), ({ fault }) => JSON.stringify(fault));
  const counts = new Map(keys('all').map((key) => [key, 0]));
  expect([counts.size, plan(model, 'all', { burstBits: 3 }).space]).toEqual([size, size]);
  for (const key of keys(5 * size)) counts.set(key, counts.get(key) + 1);
  const chiSquare = [...counts.values()].reduce((sum, count) => sum + (count - 5) ** 2 / 5, 0);
  expect(chiSquare).toBeLessThan(size + 5 * Math.sqrt(2 * size));
});

test('skip takes each of several lengths at every instruction, in whatever order they are written', () => {
  const faults = (samples, skipCount) =>
    Array.from(plan('skip', samples, { skipCount }).experiments(), ({ fault }) => fault);
  const all = faults('all', [4, 1, 4]);
  expect(all).toHaveLength(2 * INSTRUCTIONS);
  expect(all.slice(0, 3).map(({ instruction, parameter }) => [instruction, parameter])).toEqual([
    [0, 1],
    [0, 4],
    [1, 1],
  ]);
  expect(faults(20, [4, 1])).toEqual(faults(20, [1, 4]));
  expect(faults(20, [3])).toEqual(faults(20, 3));
});

test('double draws each pair of instructions equally often, and cannot be listed', () => {
  const faults = Array.from(plan('double', 6000).experiments(), ({ fault }) => fault);
  expect(
    faults.every(({ instruction, parameter }) => parameter > instruction && parameter < INSTRUCTIONS),
  ).toBe(true);
  // Three pairs in four start in the first half.
  expect(faults.filter(({ instruction }) => instruction < INSTRUCTIONS / 2).length / 6000).toBeCloseTo(
    0.754,
    1.5,
  );
  expect(plan('double', 1).space).toBe(1770 * 40 * 40);
  expect(() => plan('double', 'all')).toThrow('cannot cover the double model');
});

test('a burst is dead only if all its bits are, and its class ends with the first of theirs', () => {
  const classOf = (instruction, { bit }) => ({
    first: 0,
    last: bit === 0 && instruction < 10 ? 9 : 59,
    dead: bit !== 2,
  });
  const space = { ...prepared.space, registers: [{ name: 'r', bits: 3 }] };
  const listed = planCell({ ...prepared, space, classOf }, 'burst', { seed: 1, samples: 'all', prune: true });
  expect(
    Array.from(listed.experiments(), ({ fault, weight, dead }) => [fault.flips[0].bit, weight, dead]),
  ).toEqual([
    [0, 10, true],
    [0, 50, true],
    [1, 60, false],
  ]);
});

test.each(MODELS)('what the table says of %s agrees with what the model does', (model) => {
  const { tooMany, staged, holdsBit, choices } = FAULT_MODELS[model];
  const [{ fault }] = plan(model, 1).experiments();
  const kinds = actionsOf(fault, { ...prepared, pc: 'pc', failStopAddress: () => 0n }).map(
    ({ kind }) => kind,
  );
  expect(choices(prepared, {}).list === undefined).toBe(tooMany !== null);
  expect(kinds.some((kind) => kind !== 'flip' && kind !== 'set')).toBe(staged);
  expect(kinds.includes('stick')).toBe(holdsBit);
});

test.each([
  [{ model: 'skip', flips: [], parameter: 0 }, '1 or more'],
  [{ model: 'instruction-bit', flips: [{ location: 'instruction', bit: 8 }] }, 'from 0 to 7'],
  [{ model: 'stuck-at', flips: [{ location: '0x1000', bit: 1 }] }, '0 or 1'],
  [{ model: 'double', flips: [{ location: 'al', bit: 1 }], parameter: 5 }, 'two flips'],
])('a malformed fault is refused: %j', (fault, message) => {
  expect(() => actionsOf({ instruction: 0, ...fault }, prepared)).toThrow(message);
});

test.each([
  [
    ['r1', 'r0', 'r15'],
    ['r0', 'r1', 'pc'],
  ],
  [
    ['general', 'flags', 's3'],
    ['r0', 'r1', 'xpsr', 's3'],
  ],
  [['float'], ['d0', 'd1']],
  [['s4'], 'unknown arm register "s4"'],
  [['constructor'], 'unknown arm register'],
  [['d1', 's3'], 's3 is a part of d1'],
])('registers: %j', (words, expected) => {
  const listed = ['r0', 'r1', 'pc', 'xpsr', 'd0', 'd1'].map((name) => ({ name, bits: 32, feature: '' }));
  const choose = () => chooseRegisters('arm', listed, words).map(({ name }) => name);
  if (typeof expected === 'string') expect(choose).toThrow(expected);
  else expect(choose()).toEqual(expected);
});

test.each([
  ['0x20-0x1f', 'ends before it starts'],
  ['0x0-0x20000000', 'longer than 256 MiB'],
  ['00101000-00101fff', 'a range such as'],
  ['stak', 'did you mean "stack"'],
  ['stack', 'uses no stack'],
  ['Flash', 'has no Flash'],
])('regions: %s is refused', async (word, message) => {
  const memory = { elves: [], data: [], flash: [], trace: async () => ({ stacks: [], reads: [] }) };
  await expect(resolveRegions([word], memory, async (spans) => spans)).rejects.toThrow(message);
});

test('a campaign on data goes on if the stacks cannot be traced, and says so', async () => {
  const data = [{ start: 0x1000n, bytes: 4 }];
  const memory = {
    elves: [],
    data,
    flash: [],
    trace: () => Promise.reject(new UserError('too many moves')),
  };
  expect((await guideTo(data, undefined, memory)).notes.join()).toMatch(
    /4 bytes of writable data.*too many moves/,
  );
});

test('spans behave as sets of addresses', () => {
  const spans = fc.array(fc.record({ start: fc.bigInt(0n, 40n), bytes: fc.nat(9) }), { maxLength: 5 });
  const all = (list) =>
    list.flatMap(({ start, bytes }) => Array.from({ length: bytes }, (_, at) => Number(start) + at));
  const property = fc.property(spans, spans, (a, b) => {
    const rising = [...new Set(all(a))].sort((x, y) => x - y);
    expect(all(merged(a))).toEqual(rising);
    expect(all(without(a, b))).toEqual(rising.filter((at) => !all(b).includes(at)));
    expect(all(within(a, b))).toEqual(rising.filter((at) => all(b).includes(at)));
  });
  fc.assert(property, { seed: 1 });
});

test('a context switch does not join two stacks, and a large frame does not split one', () => {
  const moves = [
    [1, 0x3000, 0x2ff0],
    [2, 0x2ff0, 0x2000],
    [9, 0x2000, 0x1000],
    [1, 0x1000, 0xff0],
    [9, 0xff0, 0x2000],
  ].map(([pc, from, to]) => ({ kind: 'run' as const, pc: BigInt(pc), from: BigInt(from), to: BigInt(to) }));
  expect(findStacks({ moves, touched: undefined }, [])).toEqual([
    { start: 0xff0n, bytes: 0x10, name: 'stack below 0x1000' },
    { start: 0x2000n, bytes: 0x1000, name: 'stack below 0x3000' },
  ]);
});
