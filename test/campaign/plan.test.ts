import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { planCell } from '../../src/campaign/planning/plan.js';
import { formatFlips } from '../../src/inject/faults/flips.js';
import { fakeSpec, fakeTarget, fakeVerdict, INSTRUCTIONS } from './fake-subject.js';

const plan = (model, options = {}, prepared = fakeTarget()) => [
  ...planCell(prepared, model, { seed: 1, samples: 100, prune: true, ...options }).experiments(),
];
const names = (planned) => planned.map(({ fault }) => `${fault.instruction} ${formatFlips(fault.flips)}`);

describe('sampling', () => {
  test('a seed means what the manual says, so published seeds stay valid', () => {
    const digest = createHash('sha256').update('[1,"toy","base","single-bit"]0:0').digest();
    const bit = digest.readUIntBE(6, 6) % 40;
    expect(names(plan('single-bit', { samples: 1 }))).toEqual([
      `${digest.readUIntBE(0, 6) % INSTRUCTIONS} ${bit < 32 ? `eax:${bit}` : `al:${bit - 32}`}`,
    ]);
  });

  test('seed, target and variant each change the faults; pruning does not', () => {
    const usual = names(plan('single-bit'));
    expect(names(plan('single-bit', { prune: false }))).toEqual(usual);
    expect(names(plan('single-bit', { seed: 2 }))).not.toEqual(usual);
    expect(names(plan('single-bit', {}, fakeTarget(fakeSpec('other'))))).not.toEqual(usual);
    expect(names(plan('single-bit', {}, fakeTarget(fakeSpec('toy', 'c3'))))).not.toEqual(usual);
  });

  test('more samples extend fewer, in order of rising instruction', () => {
    const more = plan('all-registers', { samples: 300 });
    expect(names(more)).toEqual(expect.arrayContaining(names(plan('all-registers'))));
    const instructions = more.map(({ fault }) => fault.instruction);
    expect(instructions).toEqual(instructions.toSorted((a, b) => a - b));
  });

  test.each([
    ['single-bit', 40],
    ['memory-bit', 24],
    ['fail-stop', 1],
  ])('%s is uniform over its whole space', (model, atEach) => {
    const points = INSTRUCTIONS * atEach;
    const counts = new Map();
    for (const name of names(plan(model, { samples: 15 * points })))
      counts.set(name, (counts.get(name) ?? 0) + 1);
    expect(counts.size).toBe(points);
    const chiSquare = [...counts.values()].reduce((sum, count) => sum + (count - 15) ** 2 / 15, 0);
    expect(Math.abs(chiSquare - (points - 1))).toBeLessThan(4 * Math.sqrt(2 * points));
  });

  test('a draw shares a verdict only within its class, though the next class is live too', () => {
    const classOf = (instruction) => ({ first: instruction & ~3, last: instruction | 3, dead: false });
    const planned = plan('single-bit', { samples: 2000 }, { ...fakeTarget(), classOf });
    const shared = planned.filter(({ sameAs }) => sameAs);
    const classOfDraw = ({ fault }) => `${fault.instruction >> 2} ${formatFlips(fault.flips)}`;
    expect(shared.map(({ sameAs }) => classOfDraw(planned[sameAs.sequence]))).toEqual(
      shared.map(classOfDraw),
    );
    expect(planned.length - shared.length).toBe(new Set(planned.map(classOfDraw)).size);
  });

  test('a fault is deduced only if all its flips are dead', () => {
    const planned = plan('all-registers');
    expect(planned.map(({ dead }) => dead)).toEqual(
      planned.map(({ fault }) => fakeVerdict(fault).outcome === 'undetected'),
    );
    expect(planned.some(({ dead }) => dead)).toBe(true);
    expect(
      [...plan('none'), ...plan('fail-stop'), ...plan('single-bit', { prune: false })].some(
        ({ dead }) => dead,
      ),
    ).toBe(false);
  });
});

describe('exhaustive plans', () => {
  test.each(['single-bit', 'memory-bit', 'fail-stop'])(
    'pruned %s covers each point once, with its true verdict',
    (model) => {
      const brute = plan(model, { samples: 'all', prune: false });
      const expanded = plan(model, { samples: 'all' }).flatMap(({ fault, weight }) =>
        Array.from({ length: weight }, (_, back) => [
          `${fault.instruction - back} ${formatFlips(fault.flips)}`,
          fakeVerdict(fault),
        ]),
      );
      expect(expanded.length).toBe(
        planCell(fakeTarget(), model, { seed: 1, samples: 'all', prune: true }).space,
      );
      expect(new Map(expanded)).toEqual(
        new Map(brute.map((entry) => [names([entry])[0], fakeVerdict(entry.fault)])),
      );
    },
  );

  test('a 64-bit address is exact', () => {
    expect(names(plan('memory-bit', { samples: 'all' }))).toContain('10 0xffffffff80000001:7');
  });

  test('all-registers, and a space with nothing in it, are refused', () => {
    expect(() => plan('all-registers', { samples: 'all' })).toThrow(/cannot cover the all-registers model/);
    const prepared = fakeTarget();
    prepared.space.memory = [];
    expect(() => plan('memory-bit', {}, prepared)).toThrow('toy has no writable data');
  });
});
