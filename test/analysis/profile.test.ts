import { expect, test } from 'vitest';
import { profileCell } from '../../src/analysis/profile.js';

const siteOf = (id: number) => ({ pc: `0x${id}`, function: 'take', file: 'lock.c', line: id < 3 ? 7 : null });

test('places, bits and latencies are weighted, and leave errors out', () => {
  const profile = profileCell(
    { model: 'single-bit', instructions: 100 },
    [
      [1, 1, 'eax:0', 1, 'hang', 'budget', 1000, null, null, 60],
      [2, 1, 'eax:0', 1, 'hang', 'budget', null, null, null, 60],
      [3, 2, 'eax:0', 9, 'recovered', 'page-fault', 2, 400, null, 60],
      [4, 3, 'esp:5', 5, 'segfault', 'panic', null, null, null, 60],
      [5, 3, 'esp:5', 50, 'error', 'qemu', 7, null, null, 60],
    ],
    siteOf,
    3,
  );
  expect(profile.lines).toMatchObject([
    { pc: '0x3', line: null, injected: 5, failures: 5, example: 4 },
    { pc: null, line: 7, injected: 11, failures: 2, example: 1 },
  ]);
  expect(profile.functions).toMatchObject([{ function: 'take', injected: 16, failures: 7 }]);
  expect(profile.bits).toMatchObject([
    { register: 'eax', bit: 0, injected: 11, failures: 2 },
    { register: 'esp', bit: 5, injected: 5, failures: 5 },
  ]);
  expect(profile.detectionLatency).toEqual({
    count: 10,
    mean: 105.4,
    p10: 2,
    p50: 6,
    p90: 10,
    p99: 1000,
    max: 1000,
  });
  expect(profile.examples).toEqual([1, 4, 5]);
});

test('a memory fault is counted at its variable, and a pruned class in every slice of time that it spans', () => {
  const { variables, lines, functions, timeMap } = profileCell(
    { model: 'memory-bit', instructions: 120 },
    [
      [1, 1, '0x20:0', 2, 'undetected', 'no-effect', null, null, 'spare', 1],
      [2, 1, '0x10:0', 4, 'propagated', 'wrong', null, null, 'key', 4],
      [3, 1, '0x10:1', 1, 'hang', 'budget', null, null, 'key', 119],
    ],
    siteOf,
    0,
  );
  expect([lines, functions]).toEqual([[], []]);
  expect(variables[0]).toEqual({ variable: 'key', injected: 5, failures: 5, propagated: 4, example: 2 });
  expect(timeMap.edges.slice(0, 3)).toEqual([0, 2, 4]);
  expect(timeMap.lanes[1].failures).toEqual([1, 2, 1, ...Array(56).fill(0), 1]);
});
