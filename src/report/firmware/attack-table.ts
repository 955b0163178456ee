/** The table of successful attacks. */
import { basename } from 'node:path';
import { describeDetail } from '../../inject/faults/models.js';
import type { ProfiledRow } from '../data.js';
import { count, location, NONE } from '../format.js';
import { type Table, tabulate, when } from '../tables/table.js';
import { rowName } from '../words.js';
import { type Attack, MAX_ATTACKS } from './attacks.js';

const SOURCE_CHARACTERS = 80;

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
