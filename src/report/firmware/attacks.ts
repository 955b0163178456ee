/** The faults that took the firmware to a verdict marked `goal`. */
import type { Fault, Site } from '../../inject/types.js';
import type { Store } from '../../store/store.js';
import type { Cell } from '../../store/types.js';

/** Bounds a report's size. `export` has them all. */
export const MAX_ATTACKS = 5000;

export interface Attack {
  /** The experiment to replay. */
  id: number;
  goal: string;
  fault: Fault;
  site: Site;
  weight: number;
  /** Each instruction that was skipped or changed, or the one before which a value was. */
  disassembly: string[];
  /** The text of the site's line, if its file could be read during the run. */
  source: string | null;
}

export function attacksOf(store: Store, cell: Cell, isAttack: (cause: string) => boolean): Attack[] {
  const attacks: Attack[] = [];
  for (const { id, fault, site, weight, verdict } of store.experiments.ofCell(cell.id)) {
    if (verdict.outcome !== 'propagated' || !isAttack(verdict.cause)) continue;
    const disassembly = verdict.detail?.split('\n') ?? [];
    if (
      attacks.push({ id, goal: verdict.cause, fault, site, weight, disassembly, source: null }) ===
      MAX_ATTACKS
    )
      break;
  }
  const texts = new Map<string, string[] | undefined>();
  for (const attack of attacks) {
    const { file, line } = attack.site;
    if (file === null || line === null) continue;
    if (!texts.has(file)) texts.set(file, store.sources.get(cell.id, file)?.text.split('\n'));
    attack.source = texts.get(file)?.[line - 1]?.trim() ?? null;
  }
  return attacks;
}
