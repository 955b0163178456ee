import { expect, test } from 'vitest';
import { profileCell } from '../../../src/analysis/profile.js';
import { planCell } from '../../../src/campaign/planning/plan.js';
import { sweep } from '../../../src/inject/sweep.js';
import { compareWithBruteForce } from '../prune/brute-force.js';
import { flip, PASS_OR_WRONG, workshop } from './guests.js';

const shop = workshop();
const target = { start: 'begin', end: 'end', budget: 200, memory: 4, verdicts: PASS_OR_WRONG };

function everyFault({ space }) {
  return Array.from({ length: space.instructions }, (_, instruction) =>
    space.registers.flatMap(({ name, bits }) =>
      Array.from({ length: bits }, (_, bit) => flip(instruction, name, bit)),
    ),
  ).flat();
}

/** Gives the share of the points that pruning would have executed. */
async function checkAgainstBruteForce(prepared) {
  const { share, outcomes } = await compareWithBruteForce(prepared, 'single-bit');
  expect(outcomes).toContain('propagated');
  return share;
}

test('pruning equals brute force at every point of a guest full of awkward instructions', async () => {
  await shop.i386('awkward.elf', 'awkward.S');
  const prepared = await shop.prepared({ ...target, kernel: 'awkward.elf' });
  expect(prepared.space.instructions).toBe(32);
  expect(await checkAgainstBruteForce(prepared)).toBeLessThan(0.4);
});

test('and across a system call and an instruction that faults', async () => {
  await shop.i386('traps.elf', '-DTRAPS awkward.S');
  const prepared = await shop.prepared({ ...target, kernel: 'traps.elf', registers: 'EAX, edx' });
  expect(prepared.engines).toEqual(['warm', 'snapshot', 'cold']);
  expect(await checkAgainstBruteForce(prepared)).toBeLessThan(0.9);
});

test('warm, snapshot and cold give the same verdicts, in any order', async () => {
  await shop.i386('engines.elf', 'awkward.S');
  const prepared = await shop.prepared({ ...target, kernel: 'engines.elf' });
  const [{ start }] = prepared.space.memory;
  const faults = everyFault(prepared)
    .filter((_, index) => index % 37 === 0)
    .flatMap((fault, index) => [
      fault,
      ...(index % 4
        ? []
        : [
            {
              ...flip(fault.instruction, `0x${(start + BigInt(index / 4)).toString(16)}`, 1),
              model: 'memory-bit',
            },
          ]),
    ]);
  const warm = await sweep(prepared, faults, 'warm');
  expect(new Set(warm.map(({ verdict }) => verdict.outcome)).size).toBeGreaterThanOrEqual(3);
  expect((await sweep(prepared, faults.toReversed(), 'snapshot')).reverse()).toEqual(warm);
  expect(await sweep(prepared, faults.slice(0, 6), 'cold')).toEqual(warm.slice(0, 6));
});

test('16-bit code is not pruned, even where it decodes to the same lengths', async () => {
  await shop.i386('narrow.elf', 'narrow.S');
  const prepared = await shop.prepared({ ...target, kernel: 'narrow.elf', registers: 'ebx' });
  expect(await checkAgainstBruteForce(prepared)).toBe(1);
});

test('detection latencies are the same with and without pruning', async () => {
  await shop.i386('latency.elf', 'awkward.S');
  const prepared = await shop.prepared({ ...target, kernel: 'latency.elf', registers: 'esi' });
  const latency = async (prune) => {
    const plan = planCell(prepared, 'single-bit', { seed: 1, samples: 'all', prune });
    const live = [...plan.experiments()].filter(({ dead }) => !dead);
    const results = await sweep(
      prepared,
      live.map(({ fault }) => fault),
    );
    const observations = results.map(({ verdict: { outcome, cause, detectionLatency = null } }, id) => [
      id,
      0,
      'esi:0',
      live[id].weight,
      outcome,
      cause,
      detectionLatency,
      null,
      null,
      0,
    ]);
    return profileCell({ model: 'single-bit', instructions: 1 }, observations, prepared.site, 0)
      .detectionLatency;
  };
  const pruned = await latency(true);
  expect(pruned.count).toBeGreaterThan(100);
  expect(pruned).toEqual(await latency(false));
});
