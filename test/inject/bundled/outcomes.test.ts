import { describe, expect, test } from 'vitest';
import { sweep } from '../../../src/inject/sweep.js';
import { UNDETECTED } from '../../../src/inject/types.js';
import { UserError } from '../../../src/support/errors.js';
import { DIAL, flipIn, preparedOf } from './subjects.js';

const CASES = {
  superglue: [
    [['idle', 0], 'undetected', 'no-effect'],
    [['broken', 0], 'recovered', 'invalid-opcode'],
    [['stuck', 0], 'recovered', 'spin'],
    [['answer', 0], 'propagated', 'wrong-result'],
    [['answer', 1], 'propagated', 'fault-elsewhere'],
    [['answer', 2], 'hang', 'deadlock'],
    [['answer', 3], 'segfault', 'crash-loop'],
    [['answer', 4], 'hang', 'budget'],
  ],
  base: [
    [['broken', 0], 'segfault', 'invalid-opcode'],
    [['stuck', 0], 'hang', 'budget'],
  ],
} as const;

describe.each(['warm', 'snapshot', 'cold'] as const)('%s', (engine) => {
  test.each(['superglue', 'base'] as const)(
    'each outcome and cause of %s comes about on purpose',
    async (variant) => {
      const prepared = await preparedOf(DIAL, variant);
      const faults = CASES[variant].map(([[name, bit]]) => flipIn(prepared, name, bit));
      const results = await sweep(prepared, faults, engine);
      expect(results.map(({ verdict }) => [verdict.outcome, verdict.cause])).toEqual(
        CASES[variant].map(([, ...expected]) => expected),
      );
    },
  );
});

test.each(['warm', 'snapshot'] as const)(
  '%s goes on after triple faults and kernel panics',
  async (engine) => {
    const prepared = await preparedOf(DIAL);
    const reset = flipIn(prepared, 'task_state', 7, 8); // the selector of the kernel's stack
    const panic = flipIn(prepared, 'current', 7, 3);
    const crash = flipIn(prepared, 'broken', 0);
    const fine = flipIn(prepared, 'idle', 0);
    const results = await sweep(prepared, [reset, fine, reset, crash, panic, fine], engine);
    expect(results.map(({ verdict }) => verdict.cause)).toEqual([
      'reset',
      'no-effect',
      'reset',
      'invalid-opcode',
      'panic',
      'no-effect',
    ]);
    expect(results[0].verdict.outcome).toBe('segfault');
    expect(results[1].verdict).toEqual(UNDETECTED);
  },
);

test('a story tells the change, the detection and each step of recovery', async () => {
  const prepared = await preparedOf(DIAL);
  const replayTrace = await prepared.explain(flipIn(prepared, 'broken', 2));
  expect(replayTrace).toMatchObject({
    site: { function: 'sg_call_entry' },
    disassembly: 'push %edi',
    changes: [{ before: '0x0', after: '0x4' }],
  });
  const step = (pattern: RegExp) => replayTrace.steps.find(({ text }) => pattern.test(text)).after;
  expect(replayTrace.verdict.detectionLatency).toBe(
    step(/^invalid-opcode in dial at 0x\w+, on thread 1 \(reader\)/),
  );
  expect(replayTrace.verdict.recoveryLatency).toBe(
    step(/retries dial_read\(0x0/) - replayTrace.verdict.detectionLatency,
  );
  expect(replayTrace.steps.at(-1).text).toBe('the workload passes');

  const wrong = await prepared.explain(flipIn(prepared, 'answer', 0));
  expect(wrong.serial).toMatch(/^reader\.c:\d+: answer is 1, expected 0\n$/);
  expect(wrong.verdict.detail).toBe(wrong.serial.trim());
});

test.each([
  [1, /never calls sg_window_open/],
  [2, /does not pass without a fault: it ends as propagated \(wrong-result\): reader\.c:\d+: answer is 0/],
  [3, /"dial" does not run between/],
])('a workload with flaw %i is refused', async (FLAW, message) => {
  const refusal = await preparedOf(DIAL, 'superglue', { defines: { FLAW } }).catch((error) => error);
  expect(refusal).toBeInstanceOf(UserError);
  expect(refusal.message).toMatch(message);
});

test('a window that is never closed lasts to the end', async () => {
  const open = await preparedOf(DIAL, 'superglue', { defines: { FLAW: 4 } });
  expect(open.space.instructions).toBe((await preparedOf(DIAL)).space.instructions);
});
