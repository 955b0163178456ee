import { expect, onTestFinished, test, vi } from 'vitest';
import { withProgress } from '../../src/campaign/planning/preparation-progress.js';
import { enterStage } from '../../src/support/activity.js';

test('long preparations each say what they are doing, and a quick one says nothing', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const notices: string[] = [];
  const prepare = (label: string, stages: Record<string, number>) =>
    withProgress(
      label,
      (text) => notices.push(text),
      async () => {
        for (const [stage, seconds] of Object.entries(stages)) {
          enterStage(stage);
          await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
        }
      },
    );
  const all = [
    prepare('slow', { booting: 15, tracing: 70 }),
    prepare('other', { building: 11 }),
    prepare('quick', { booting: 9 }),
  ];
  await vi.advanceTimersByTimeAsync(200_000);
  await Promise.all(all);
  expect(notices).toEqual([
    'Still preparing slow after 10 s: booting.',
    'Still preparing other after 10 s: building.',
    'Still preparing slow after 20 s: tracing.',
    'Still preparing slow after 80 s: tracing.',
  ]);
});
