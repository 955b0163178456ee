/** What the faults did to a user's firmware, in the words of safety work. */
import { type Exposure, silentOf } from '../../analysis/profile.js';
import { pointsOf } from '../../analysis/rates.js';
import type { Outcome } from '../../inject/types.js';
import { type ProfiledRow, type ReportRow, worstApart } from '../data.js';
import { count, percent, plural, rate } from '../format.js';
import { notesOnRows } from '../tables/row-notes.js';
import { type Column, type Table, tabulate, when } from '../tables/table.js';
import { capitalized, FIRMWARE_WORDS, modelName, REPORTED_WORD, rowName, targetName } from '../words.js';

export const FIRMWARE_DEFINITIONS: readonly string[] = [
  'Masked: the run ended as it does with no fault. Recovered: the firmware noticed, and still ended well. Safely stopped: it noticed, and reached a state that the campaign calls safe. Silently wrong: it ended with a wrong result, and did not say so. Reported wrong: it did say so, as by a failed test or its exit status. Crashed: it took an exception, reset or powered off. Hung: it did not end. The last four are failures.',
  'Diagnostic coverage is (recovered + safely stopped) / (all faults that were not masked), for these faults on this workload. Brackets hold its 95% Wilson interval.',
];

export function firmwareTable(rows: readonly ReportRow[]): Table {
  const outcome = (key: Outcome): Column<ReportRow> => [
    capitalized(FIRMWARE_WORDS[key]),
    (row) => count(row[key]),
  ];
  const ifAny = (test: (row: ReportRow) => unknown, column: Column<ReportRow>): Column<ReportRow>[] =>
    when<Column<ReportRow>>(rows.some(test), column);
  return tabulate<ReportRow>(
    'What the faults did',
    rows,
    [
      ['Target', targetName],
      ['Model', modelName],
    ],
    [
      ['Faults', (row) => count(row.injected)],
      outcome('undetected'),
      outcome('recovered'),
      outcome('safe-stop'),
      [capitalized(FIRMWARE_WORDS.propagated), (row) => count(silentOf(row))],
      ...ifAny((row) => row.reported, [capitalized(REPORTED_WORD), (row) => count(row.reported ?? 0)]),
      outcome('segfault'),
      outcome('hang'),
      ...ifAny((row) => row.error, outcome('error')),
      ['Diagnostic coverage', (row) => rate(row.coverage, row.coverageInterval)],
    ],
    notesOnRows(rows),
  );
}

/** The count by which a place ranks. */
function worstCount(place: Exposure): string {
  if (silentOf(place) > 0) return `${count(silentOf(place))} ${FIRMWARE_WORDS.propagated}`;
  return place.propagated > 0
    ? `${count(place.propagated)} ${REPORTED_WORD}`
    : plural(place.failures, 'failure');
}

function weakestPlaces({ profile }: ProfiledRow): string[] {
  const places = [
    ...profile.variables.map((place) => ({ ...place, name: place.variable })),
    ...profile.functions.flatMap((place) =>
      place.function === null ? [] : { ...place, name: place.function },
    ),
  ];
  const {
    own: [own],
    others: [other],
  } = worstApart(places, 1);
  const sentences = own ? [`The weakest place is ${own.name}, with ${worstCount(own)}.`] : [];
  if (other && (!own || silentOf(other) > silentOf(own)))
    sentences.push(
      `Outside the program's own code, ${other.name} (${other.origin}) has ${worstCount(other)}.`,
    );
  return sentences;
}

/** A few sentences for each row: how often it failed, and its weakest place. */
export function firmwareFinding(profiled: ProfiledRow): string {
  const { row } = profiled;
  const judged = row.injected - row.error;
  const faults = plural(judged, row.population < row.space ? 'live fault' : 'fault');
  if (row.attacks !== undefined) {
    const head = `${rowName(row)}: ${count(row.attacks)} of ${faults} reached the goal.`;
    return [head, ...(row.attacks > 0 ? weakestPlaces(profiled) : [])].join(' ');
  }
  const head = `${rowName(row)}: ${count(row.failures)} of ${faults} ended in a failure`;
  if (row.failures === 0) return `${head}.`;
  const share = percent(pointsOf(row, row.failures) / row.space);
  const silent = `${head} (${share}${row.population < row.space ? ' of all faults' : ''}), ${count(silentOf(row))} of them silently wrong.`;
  return [silent, ...weakestPlaces(profiled)].join(' ');
}
