/** Compares a pruned exhaustive plan with the execution of every one of its points. */
import { expect } from 'vitest';
import { planCell } from '../../../src/campaign/planning/plan.js';
import { sweep } from '../../../src/inject/sweep.js';
import { type Flip, type PreparedTarget, UNDETECTED } from '../../../src/inject/types.js';

/** By default the tests take one bit of each part of a register that pruning follows, and one of each byte. */
function isTried({ location, bit }: Flip): boolean {
  if (process.env.PRUNE_EVERY_BIT) return true;
  return location.startsWith('0x') ? bit === Number(BigInt(location) % 8n) : [3, 10, 17, 40].includes(bit);
}

/** Gives the share of the points that the plan executes, and the outcomes that brute force found. */
export async function compareWithBruteForce(prepared: PreparedTarget, model: 'single-bit' | 'memory-bit') {
  await prepared.preparePruning?.(model);
  const plan = planCell(prepared, model, { seed: 1, samples: 'all', prune: true });
  const classes = [...plan.experiments()].filter(({ fault }) => isTried(fault.flips[0]));
  const points = classes
    .flatMap((planned) =>
      Array.from({ length: planned.weight }, (_, before) => ({
        planned,
        fault: { ...planned.fault, instruction: planned.fault.instruction - before },
      })),
    )
    .sort((a, b) => a.fault.instruction - b.fault.instruction);
  expect(points.length % prepared.space.instructions).toBe(0);

  const results = await sweep(
    prepared,
    points.map(({ fault }) => fault),
  );
  // Latencies are measured from the fault, so they are compared as the steps at which it was detected.
  const endings = results.map(({ fault, verdict: { detectionLatency, ...verdict } }) =>
    JSON.stringify([verdict, detectionLatency + prepared.stepOf(fault.instruction)]),
  );
  const executed = new Map(
    points.flatMap(({ planned, fault }, index) =>
      fault.instruction === planned.fault.instruction ? [[planned, endings[index]]] : [],
    ),
  );
  const wrong = points.flatMap(({ planned, fault }, index) => {
    const deduced = planned.dead ? JSON.stringify([UNDETECTED, null]) : executed.get(planned);
    return deduced === endings[index]
      ? []
      : [`${JSON.stringify(fault)}: deduced ${deduced}, found ${endings[index]}`];
  });
  expect(wrong.slice(0, 8)).toEqual([]);

  const live = classes.filter(({ dead }) => !dead).length;
  if (process.env.PRUNE_EVERY_BIT)
    console.log(`${prepared.recipe.target} ${model}: ${points.length} points, ${live} executed`);
  return {
    share: live / points.length,
    outcomes: [...new Set(results.map(({ verdict }) => verdict.outcome))],
  };
}
