import { expect, test } from 'vitest';
import { agrees } from '../../src/report/replay-trace.js';

test.each([
  ['hang budget', 'propagated new-output', true],
  ['hang halt', 'hang new-output', true],
  ['hang trap-loop', 'hang new-output', false],
  ['propagated new-output', 'hang budget', false],
  ['hang budget', 'propagated wrong-output', false],
])('a stored %s that replays as %s agrees: %s', (stored, found, expected) => {
  const [experiment, replayTrace] = [stored, found].map((text) => {
    const [outcome, cause] = text.split(' ');
    return { verdict: { outcome, cause }, site: { pc: '0x10' } };
  });
  expect(agrees({ experiment, replayTrace })).toBe(expected);
});
