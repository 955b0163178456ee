/** Each of these guards against a wrong verdict is the only thing that stands between one fault and that verdict. */
import { expect, test } from 'vitest';
import { endings, flip } from '../external/guests.js';
import { ENDINGS, HARMLESS, proofShop } from './guests.js';

const shop = proofShop();

test('an access is bad if its last byte is', async () => {
  const verdicts = [ENDINGS[0], { event: 'bad-access', outcome: 'segfault' }];
  const prepared = await shop.cortexM('straddling-store.s', { start: 'begin', end: 'after', verdicts });
  expect(await endings(prepared, [flip(0, 'r0', 0), flip(0, 'r0', 1), flip(0, 'r1', 0)])).toEqual([
    'segfault bad-access',
    'segfault bad-access',
    HARMLESS,
  ]);
});

test('a run does not rejoin the golden run while its clock or one of its timers differs', async () => {
  const verdicts = [ENDINGS[0], ...['a1', 'a2'].map((register) => ({ register, outcome: 'propagated' }))];
  const prepared = await shop.riscv('only-time-differs.s', { start: 'work_begin', verdicts });
  // The warm engine saves its checkpoints only after its first run.
  const faults = [9, 0, 1, 2, 9].map((bit) => flip(0, 'a0', bit));
  expect(await endings(prepared, faults, 'warm')).toEqual([
    HARMLESS,
    'propagated wrong-a1',
    'propagated wrong-a2',
    'propagated wrong-a1',
    HARMLESS,
  ]);
});
