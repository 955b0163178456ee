import { expect, test } from 'vitest';
import { boot, fixture } from './boot.js';

const flaky = (defines, variant = 'superglue') => boot(fixture('flaky'), variant, { defines });

test('a sound service is never rebooted', async () => {
  expect(await flaky({ BUG: 0 })).toBe('knock 1\nknock 2\nreboots 0\npassed');
});

test.each([
  [1, 'crashes'],
  [2, 'spins'],
  [3, 'spins while calling another component'],
  [4, 'returns on a broken stack'],
  [5, 'gives a result that its interface rules out'],
  [6, 'forgets a live descriptor'],
  [7, 'accepts an illegal transition'],
])('%i: a service that %s is rebooted, and the call takes effect once', async (BUG) => {
  expect(await flaky({ BUG })).toBe('knock 1\nknock 2\nreboots 1\npassed');
});

test('a service that crashes while it restarts is restarted again', async () => {
  expect(await flaky({ BUG: 8, BAD_LIVES: 3 })).toBe('knock 1\nknock 2\nreboots 3\npassed');
});

test.each(['superglue', 'hardened'])(
  'in %s a service that can never restart is given up, and its calls fail',
  async (variant) => {
    expect(await flaky({ BUG: 8, BAD_LIVES: 1000 }, variant)).toMatch(
      /^knock -11\nknock -11\n.*door_shut\(door\) is -11, expected 0\ncheck failed$/,
    );
  },
);

test('a call that keeps crashing its server fails cleanly, and leaves no effect', async () => {
  expect(await flaky({ BUG: 1, BAD_LIVES: 9 })).toBe('knock -11\nknock 1\nreboots 9\npassed');
});

test('base recovers from nothing', async () => {
  expect(await flaky({ BUG: 1 }, 'base')).toMatch(/^crashed/);
});
