import { expect, test } from 'vitest';
import { boot, fixture, STORM } from './boot.js';

test.each([
  ['R0', 'timer'],
  ['T0', 'lock'],
  ['D0', 'mm'],
  ['D1', 'mm'],
  ['G0', 'event'],
  ['G1', 'fs'],
  ['U0', 'mm'],
])('without %s, %s does not survive its crashes', async (mechanism, service) => {
  const run = (without) => boot(`${service}-hard`, 'superglue', { defines: STORM, without });
  expect(await run([])).toBe('passed');
  expect(await run([mechanism])).not.toContain('passed');
});

async function delay(variant, HOARD, without = []) {
  const [instructions, verdict] = (
    await boot(fixture('urgent'), variant, { defines: { HOARD }, without })
  ).split('\n');
  expect(verdict).toBe('passed');
  return Number(instructions);
}

test.each(['superglue', 'c3'])(
  "T1 in %s: an urgent thread's delay ignores others' descriptors",
  async (variant) => {
    const few = await delay(variant, 10);
    expect(few).toBeGreaterThan(0);
    expect(await delay(variant, 1000)).toBe(few);
  },
);

test('without T1 that delay grows', async () => {
  expect(await delay('superglue', 1000, ['T1'])).toBeGreaterThan(5 * (await delay('superglue', 10, ['T1'])));
});

test.each(['superglue', 'c3', 'hardened'])(
  "in %s a waiter lends its priority to the lock's holder, also after a crash",
  async (variant) => {
    for (const CRASHED of [0, 1, 2])
      expect([CRASHED, await boot(fixture('inversion'), variant, { defines: { CRASHED } })]).toEqual([
        CRASHED,
        'passed',
      ]);
  },
);
