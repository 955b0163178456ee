/** Notices when one function, such as an idle loop, would take most of a campaign's faults. */
import type { PreparedTarget } from '../../inject/types.js';
import { drawsFor } from './random.js';

/** A longer window is sampled. At random, since even steps could keep time with a loop. */
const MAX_LOOKUPS = 20_000;
/** A shorter window is one short piece of work, in which some loop is bound to lead. */
const MIN_INSTRUCTIONS = 1000;

/** One sentence, or none. A window of a single function is taken to be meant. */
export function dominantFunctionWarning({
  recipe,
  space,
  site,
}: Pick<PreparedTarget, 'recipe' | 'space' | 'site'>): string[] {
  // The bundled images' windows hold one small service and no idle loop.
  if (recipe.kind === 'system' || space.instructions < MIN_INSTRUCTIONS) return [];
  const lookups = Math.min(space.instructions, MAX_LOOKUPS);
  const below = drawsFor('dominant function');
  const counts = new Map<string | null, number>();
  for (let index = 0; index < lookups; index++) {
    const name = site(lookups < space.instructions ? below(space.instructions) : index).function;
    counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  const [name, count] = [...counts].find(([, each]) => each > lookups / 2) ?? [null, 0];
  if (name === null || counts.size === 1) return [];
  return [
    `${name} runs ${Math.floor((100 * count) / lookups)}% of the window's instructions, so it takes that share of ` +
      'the faults. If it only waits, as an idle loop does, name it under exclude.',
  ];
}
