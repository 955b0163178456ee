/** The faults that took the firmware to a verdict marked `goal`. */
import { basename } from 'node:path';
import { describeDetail } from '../../inject/faults/models.js';
import type { Fault, Site } from '../../inject/types.js';
import type { Store } from '../../store/store.js';
import type { Cell } from '../../store/types.js';
import type { ProfiledRow } from '../data.js';
import { count, location, NONE } from '../format.js';
import { type Table, tabulate, when } from '../tables/table.js';
import { rowName } from '../words.js';

/** Bounds a report's size. `export` has them all. */
const MAX_ATTACKS = 5000;
const SOURCE_CHARACTERS = 80;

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

/** An attack that changes several instructions has a row for each. */
export function attackTable({ row, attacks = [] }: ProfiledRow, limit: number = MAX_ATTACKS): Table {
  const shown = attacks.slice(0, limit);
  const listed = shown.reduce((total, { weight }) => total + weight, 0);
  const lines = shown.flatMap((attack) =>
    (attack.disassembly.length > 0 ? attack.disassembly : [attack.site.pc]).map((code, index) => ({
      code,
      attack: index === 0 ? attack : undefined,
    })),
  );
  type Line = (typeof lines)[number];
  const once =
    (show: (attack: Attack) => string) =>
    ({ attack }: Line): string =>
      attack ? show(attack) : '';
  const place = ({ site }: Attack): string => location({ ...site, file: site.file && basename(site.file) });
  return tabulate<Line>(
    `Successful attacks: ${rowName(row)}`,
    lines,
    [
      ['Replay', once(({ id }) => String(id))],
      ['Fault', once(({ fault }) => describeDetail(fault))],
      ['Moment', once(({ fault }) => count(fault.instruction))],
      ['Function', once(({ site }) => site.function ?? '?')],
      ['Line', once(place)],
      ['Instruction', ({ code }) => code, 'code'],
      ['Source', once(({ source }) => source?.slice(0, SOURCE_CHARACTERS) ?? NONE), 'code'],
    ],
    [],
    [
      ...when<string>(
        shown.some(({ weight }) => weight > 1),
        'Faults that wait for one instruction to read them are listed once, at that instruction.',
      ),
      ...when<string>(
        listed < (row.attacks ?? 0),
        `These are the first ${count(listed)} of ${count(row.attacks ?? 0)}. The export command lists them all.`,
      ),
    ],
  );
}
