/** The sentences beneath a table of outcomes, which say how far its numbers can be trusted. */
import { distinct } from '../../analysis/group.js';
import type { Row } from '../../analysis/rates.js';
import type { ReportRow } from '../data.js';
import { count, percent, plural } from '../format.js';
import { isFirmware, rowName } from '../words.js';
import { when } from './table.js';

export const ALL_REGISTERS_NOTE =
  'all-registers mostly measures damage to the stack pointer, esp, which is nearly always noticed. single-bit is the harder test.';

function remarksOn({ target, model, doubt, notes, uncounted = [] }: ReportRow): string[] {
  const passes = uncounted.map(
    ({ place, count }) =>
      `After ${plural(count, `${model} fault`)} the address of ${place} ran and its verdict was not counted, as the code there is not that of its ELF file. If it should count, give the verdict as an address.`,
  );
  const doubts = doubt ? [`These verdicts are in doubt, because a control failed: ${doubt}.`] : [];
  return [...doubts, ...passes, ...notes].map((text) => `${target}: ${text}`);
}

function liveNote(row: Row): string[] {
  return when<string>(
    row.dead > 0 && !row.exhaustive,
    `${rowName(row)}: ${percent(row.dead / row.space)} of the fault space is known to have no effect. The faults were drawn from the other ${count(row.population)} points.`,
  );
}

export function notesOnRows(rows: readonly Row[]): string[] {
  const noteIf = (test: (row: Row) => boolean, text: string): string[] => when<string>(rows.some(test), text);
  return [
    ...noteIf((row) => row.model === 'all-registers' && !isFirmware(row), ALL_REGISTERS_NOTE),
    ...noteIf(
      (row) => row.variant === 'hardened',
      'hardened also detects flips that would have been harmless, which flatters its rate. Compare failing points.',
    ),
    ...noteIf(
      (row) => row.exhaustive && row.complete,
      'Rates without an interval are exact: they count every point of the fault space.',
    ),
    ...distinct(rows.flatMap(liveNote)),
    ...noteIf((row) => row.error > 0, 'Errors are failures of the runner or QEMU, and are in no rate.'),
    ...noteIf(
      (row) => !row.complete,
      'An unfinished row covers mostly early instructions, so its rates are biased and have no interval.',
    ),
    ...distinct(rows.flatMap(remarksOn)),
  ];
}
