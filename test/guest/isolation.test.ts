import { expect, test } from 'vitest';
import { boot, fixture } from './boot.js';

const trespass = (DEED) => boot(fixture('trespass'), 'superglue', { defines: { DEED } });

test('a component that keeps to itself passes', async () => {
  expect(await trespass(0)).toBe('trying\npassed');
});

test.each([
  [1, "reads another component's memory", 14],
  [2, "writes another component's memory", 14],
  [3, "reads the kernel's memory", 14],
  [4, 'writes its own text', 14],
  [5, 'overflows its stack', 14],
  [6, "writes the kernel's information page", 14],
  [7, 'turns interrupts off', 13],
  [8, 'calls a server that it has no capability to', 33],
  [9, 'calls a function that the interface lacks', 33],
  [10, 'makes a system call without the privilege', 32],
])('%i: a component that %s faults', async (deed, _, cause) => {
  expect(await trespass(deed)).toMatch(new RegExp(`^trying\ncrashed: fault ${cause} in component 5\\b`));
});
