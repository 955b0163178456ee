/** What the faults did to a user's firmware, in the words of safety work. */
import type { Row } from '../../analysis/rates.js';
import type { Outcome } from '../../inject/types.js';
import type { ProfiledRow } from '../data.js';
import { count, percent, plural, rate } from '../format.js';
import { notesOnRows } from '../tables/row-notes.js';
import { type Column, type Table, tabulate, when } from '../tables/table.js';
import { capitalized, FIRMWARE_WORDS, modelName, rowName, targetName } from '../words.js';

export const FIRMWARE_DEFINITIONS: readonly string[] = [
  'Masked: the run ended as it does with no fault. Recovered: the firmware noticed, and still ended well. Safely stopped: it noticed, and reached a state that the campaign calls safe. Silently wrong: it ended with a wrong result. Crashed: it took an exception, reset or powered off. Hung: it did not end. The last three are failures.',
  'Diagnostic coverage is (recovered + safely stopped) / (all faults that were not masked), for these faults on this workload. Brackets hold its 95% Wilson interval.',
];

const OUTCOMES_SHOWN = (Object.keys(FIRMWARE_WORDS) as Outcome[]).filter((outcome) => outcome !== 'error');

export function firmwareTable(rows: readonly Row[]): Table {
  const outcomeColumn = (outcome: Outcome): Column<Row> => [
    capitalized(FIRMWARE_WORDS[outcome]),
    (row) => count(row[outcome]),
  ];
  return tabulate<Row>(
    'What the faults did',
    rows,
    [
      ['Target', targetName],
      ['Model', modelName],
    ],
    [
      ['Faults', (row) => count(row.injected)],
      ...OUTCOMES_SHOWN.map(outcomeColumn),
      ...when<Column<Row>>(
        rows.some((row) => row.error > 0),
        outcomeColumn('error'),
      ),
      ['Diagnostic coverage', (row) => rate(row.coverage, row.coverageInterval)],
    ],
    notesOnRows(rows),
  );
}

/** One sentence for each row: how often it failed, and its weakest place. */
export function firmwareFinding({ row, profile }: ProfiledRow): string {
  const judged = row.injected - row.error;
  const head = `${rowName(row)}: ${count(row.failures)} of ${plural(judged, 'fault')} ended in a failure`;
  if (row.failures === 0) return `${head}.`;
  const [variable] = profile.variables;
  const [code] = profile.functions;
  const [name, failures] = variable
    ? [variable.variable, variable.failures]
    : [code?.function, code?.failures];
  const silent = `${head} (${percent(row.failures / judged)}), ${count(row.propagated)} of them silently wrong.`;
  return name ? `${silent} The weakest place is ${name}, with ${count(failures ?? 0)}.` : silent;
}
