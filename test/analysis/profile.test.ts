import { expect, test } from 'vitest';
import { profileCell } from '../../src/analysis/profile.js';

const siteOf = (id: number) => ({ pc: `0x${id}`, function: 'take', file: 'lock.c', line: id < 3 ? 7 : null });

test('places, bits and latencies are weighted, and leave errors out', () => {
  const profile = profileCell(
    'single-bit',
    [
      [1, 1, 'eax:0', 1, 'hang', 'budget', 1000, null],
      [2, 1, 'eax:0', 1, 'hang', 'budget', null, null],
      [3, 2, 'eax:0', 9, 'recovered', 'page-fault', 2, 400],
      [4, 3, 'esp:5', 5, 'segfault', 'panic', null, null],
      [5, 3, 'esp:5', 50, 'error', 'qemu', 7, null],
    ],
    siteOf,
    3,
  );
  expect(profile.lines).toMatchObject([
    { pc: '0x3', line: null, injected: 5, failures: 5, example: 4 },
    { pc: null, line: 7, injected: 11, failures: 2, example: 1 },
  ]);
  expect(profile.functions).toMatchObject([{ function: 'take', injected: 16, failures: 7 }]);
  expect(profile.bits).toEqual([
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
