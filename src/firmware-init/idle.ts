/** Finds the code in which an image only waits. Faults there say little, and would crowd out the rest. */
import { drawsFor } from '../campaign/planning/random.js';
import type { PreparedTarget } from '../inject/types.js';
import type { Elf } from '../symbols/elf.js';
import { symbolFinder } from '../symbols/lines.js';
import { namesOf } from '../symbols/names.js';
import type { Reasoned, TargetKeys } from './draft.js';

const LOOKUPS = 4000;
/** A function whose name suggests waiting is left out if it takes this share of the window. */
const WAITING_SHARE = 0.2;

export function isIdleName(name: string): boolean {
  return /idle/i.test(name);
}

/** Only names decide, since a busy control loop runs just as an idle one does. */
export function findIdleLoop(elf: Elf, prepared: PreparedTarget): Reasoned<TargetKeys>[] {
  const symbolAt = symbolFinder(elf);
  const nameAt = (pc: bigint): string => namesOf(elf).sourceName(symbolAt(pc)?.name ?? '').name;
  const below = drawsFor('idle loop');
  const shares = new Map<string, number>();
  for (let lookup = 0; lookup < LOOKUPS; lookup++) {
    const name = nameAt(BigInt(prepared.site(below(prepared.space.instructions)).pc));
    shares.set(name, (shares.get(name) ?? 0) + 1 / LOOKUPS);
  }
  const waits = (name: string): boolean => /delay|wait|sleep/i.test(name);
  const idle = [...shares].filter(
    ([name, share]) => name !== '' && (isIdleName(name) || (waits(name) && share > WAITING_SHARE)),
  );
  if (idle.length === 0 || idle.length === shares.size) return [];
  const percent = Math.round(100 * idle.reduce((sum, [, share]) => sum + share, 0));
  const reason = `These seem only to wait, and would take ${percent}% of the faults.`;
  return [{ content: { exclude: idle.map(([name]) => name) }, reason, guess: true }];
}
