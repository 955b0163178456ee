/** Many faults on one target, without a campaign or a database: for tests and scripts. */
import { withControls } from './control.js';
import type { Engine, Fault, PreparedTarget, Verdict } from './types.js';

export interface Result {
  fault: Fault;
  verdict: Verdict;
}

/** Executes every fault, in the order given, with controls among them. */
export async function sweep(
  prepared: PreparedTarget,
  faults: Iterable<Fault>,
  engine: Engine = 'auto',
): Promise<Result[]> {
  const injector = withControls(await prepared.open(engine));
  try {
    const results: Result[] = [];
    for (const fault of faults) results.push({ fault, verdict: await injector.run(fault) });
    return results;
  } finally {
    await injector.close();
  }
}

/** A fault before each of the target's instructions, or before at most `limit` of them, evenly spread. */
export function atEveryInstruction(
  { space }: PreparedTarget,
  model: 'fail-stop' | 'none',
  limit: number = Infinity,
): Fault[] {
  const count = Math.min(space.instructions, limit);
  return Array.from({ length: count }, (_, index) => ({
    model,
    instruction: Math.floor((index * space.instructions) / count),
    flips: [],
  }));
}
