import { expect, onTestFinished, test, vi } from 'vitest';
import { judgeOfWaits, type ProcessObservation } from '../../src/qemu/watchdog.js';

/** The second at which a QEMU that uses `share` of a processor is given up, and why. */
function givenUp(share: number, seen: Partial<ProcessObservation>, runLimitSeconds?: number) {
  const judge = judgeOfWaits({ runLimitSeconds });
  const quiet = { wantsToRun: false, unanswered: undefined, running: undefined };
  for (let second = 0; second < 100_000; second++) {
    const complaint = judge({ ...quiet, processorSeconds: share * second, ...seen });
    if (complaint) return [second, complaint];
  }
  return 'never';
}

test('a QEMU that owes an answer and does nothing is frozen', () => {
  expect(givenUp(0, { unanswered: 'savevm' })).toEqual([15, expect.stringMatching(/^QEMU froze/)]);
});

test('a QEMU that works gets its time, however little of the host it has, but not for ever', () => {
  const complaint = expect.stringMatching(/worked on one request for 600 seconds/);
  const working = { unanswered: 'savevm', wantsToRun: true };
  expect(givenUp(1, working)).toEqual([600, complaint]);
  expect(givenUp(0.25, working)).toEqual([2400, complaint]);
  expect(givenUp(0, working)).toEqual([expect.closeTo(12_000, -1), complaint]);
});

test("a guest's run is bounded whether it works or sleeps, and a busy host stretches the bound", () => {
  const complaint = expect.stringMatching(/^the guest ran for/);
  expect(givenUp(0, { running: 1 })).toEqual([3600, complaint]);
  expect(givenUp(0.25, { running: 1, wantsToRun: true }, 10)).toEqual([40, complaint]);
});

test('a QEMU that is asked nothing is left alone', () => {
  expect(givenUp(0, {})).toBe('never');
});

test('the environment can raise the patience', () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('SUPERGLUE_PATIENCE_SECONDS', '100');
  expect(givenUp(0, { unanswered: 'savevm' })[0]).toBe(100);
  vi.stubEnv('SUPERGLUE_PATIENCE_SECONDS', 'soon');
  expect(() => judgeOfWaits({})).toThrow('must be a whole number above 0, not "soon"');
});
