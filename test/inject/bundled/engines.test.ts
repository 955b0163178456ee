import { expect, test } from 'vitest';
import { drawsFor } from '../../../src/campaign/planning/random.js';
import { WarmInjector } from '../../../src/inject/bundled/engine/warm.js';
import { recordTarget } from '../../../src/inject/bundled/golden/recorded-target.js';
import { atEveryInstruction, sweep } from '../../../src/inject/sweep.js';
import { type Fault, UNDETECTED } from '../../../src/inject/types.js';
import { DIAL, mixedFaults, preparedOf } from './subjects.js';

const SERVICES = ['sched', 'mm', 'fs', 'lock', 'event', 'timer'];
/** The last crashes its own service, with single steps and a full event log. */
const IMAGES = [...SERVICES, 'sched-recovering'];

test.each(IMAGES)(
  '%s: every engine, in any order, gives the same verdicts to the instruction',
  async (service) => {
    const prepared = await preparedOf(service);
    const faults = mixedFaults(prepared, 30);
    const warm = await sweep(prepared, faults, 'warm');
    expect(new Set(warm.map(({ verdict }) => verdict.outcome)).size).toBeGreaterThan(1);
    expect(await sweep(prepared, faults, 'snapshot')).toEqual(warm);
    expect(await sweep(prepared, faults.slice(0, 3), 'cold')).toEqual(warm.slice(0, 3));

    const rising = warm.toSorted((a, b) => a.fault.instruction - b.fault.instruction);
    expect(
      await sweep(
        prepared,
        rising.map(({ fault }) => fault),
        'warm',
      ),
    ).toEqual(rising);
  },
);

test.each(IMAGES)('%s: a stop with no flip changes nothing', async (service) => {
  const prepared = await preparedOf(service);
  for (const [engine, limit] of [
    ['warm', 300],
    ['snapshot', 5],
  ] as const) {
    for (const { verdict } of await sweep(prepared, atEveryInstruction(prepared, 'none', limit), engine)) {
      expect(verdict).toEqual(UNDETECTED);
    }
  }
});

test.each(IMAGES)(
  '%s: a dead flip is undetected, and a class ends alike at both its ends',
  async (service) => {
    const prepared = await preparedOf(service);
    const below = drawsFor('classes');
    const classes = Array.from({ length: 200 }, () => {
      const flip = { location: prepared.space.registers[below(8)].name, bit: below(32) };
      return { flip, ...prepared.classOf(below(prepared.space.instructions), flip) };
    });
    const at = (end: 'first' | 'last') =>
      classes.map((each): Fault => ({ model: 'single-bit', instruction: each[end], flips: [each.flip] }));
    const [firsts, lasts] = [await sweep(prepared, at('first')), await sweep(prepared, at('last'))];
    expect(classes.filter(({ dead }) => dead).length).toBeGreaterThan(20);
    classes.forEach(({ first, last, dead }, index) => {
      const { verdict } = firsts[index];
      if (dead) expect(verdict).toEqual(UNDETECTED);
      const earlier = verdict.detectionLatency && {
        detectionLatency: verdict.detectionLatency - (last - first),
      };
      expect(lasts[index].verdict).toEqual({ ...verdict, ...earlier });
    });
  },
);

test('a control that does not end as the golden run did stops the warm engine', async () => {
  const prepared = await preparedOf(DIAL);
  const { target, golden } = await recordTarget(prepared.recipe);
  const open = () => WarmInjector.open(target, { ...golden, end: golden.end + 1 });
  await expect(sweep({ ...prepared, open }, atEveryInstruction(prepared, 'none'))).rejects.toThrow(
    /with no fault, a run of/,
  );
});

test('a stop at another address than the golden run has is an error, not a verdict', async () => {
  const prepared = await preparedOf(DIAL);
  const { target, golden } = await recordTarget(prepared.recipe);
  const open = () => WarmInjector.open(target, { ...golden, times: golden.times.map((time) => time + 1) });
  await expect(sweep({ ...prepared, open }, atEveryInstruction(prepared, 'none'))).rejects.toThrow(
    /left its golden run/,
  );
});

test.each([
  [{ instruction: 1e6, flips: [] }, /no instruction 1000000/],
  [{ instruction: 0, flips: [{ location: 'eax', bit: 32 }] }, /no bit eax:32/],
  [{ instruction: 0, flips: [{ location: 'rax', bit: 0 }] }, /no bit rax:0/],
])('a fault outside the space is refused', async (fault, message) => {
  const prepared = await preparedOf(DIAL);
  for (const engine of ['warm', 'cold'] as const) {
    await expect(sweep(prepared, [{ model: 'single-bit', ...fault }], engine)).rejects.toThrow(message);
  }
});
