import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pathPlanner } from '../../../src/inject/bundled/golden/breakpoint-path.js';

test('following a route from breakpoint to breakpoint ends at its instruction', () => {
  fc.assert(
    fc.property(
      fc.array(fc.nat(5), { minLength: 1, maxLength: 200, size: 'max' }),
      fc.nat(),
      (steps, pick) => {
        const instruction = pick % steps.length;
        const { start, stops } = pathPlanner(Uint32Array.from(steps))(instruction);
        const end = stops.reduce((at, stop) => steps.indexOf(steps[stop], at + 1), start ?? -1);
        expect(end).toBe(instruction);
        expect(stops.length).toBeLessThanOrEqual(6);
      },
    ),
    { seed: 1 },
  );
});
