import { stringify } from 'csv-stringify/sync';
import { distinct } from '../analysis/group.js';
import type { Row } from '../analysis/rates.js';
import { formatFlips } from '../inject/faults/flips.js';
import type { Measurement } from '../store/measurements.js';
import type { Store } from '../store/store.js';
import type { Cell, Experiment, Run } from '../store/types.js';
import type { ReportRow } from './data.js';
import { printable } from './format.js';

export const EXPORT_FORMATS = ['jsonl', 'csv'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

type RecordValue = string | number | boolean | null;
type RecordFields<Source extends unknown[]> = Record<string, (...source: Source) => RecordValue | undefined>;

const RECORDS_A_CHUNK = 2000;

/** Scripts read these names, and some read them by position: add only at the end. */
const EXPERIMENT_FIELDS: RecordFields<[Experiment, Cell]> = {
  id: ({ id }) => id,
  target: (_, { target }) => target,
  variant: (_, { variant }) => variant,
  model: (_, { model }) => model,
  instruction: ({ fault }) => fault.instruction,
  pc: ({ site }) => site.pc,
  flips: ({ fault }) => formatFlips(fault.flips),
  weight: ({ weight }) => weight,
  executed: ({ executed }) => executed,
  outcome: ({ verdict }) => verdict.outcome,
  cause: ({ verdict }) => verdict.cause,
  function: ({ site }) => site.function,
  file: ({ site }) => site.file,
  line: ({ site }) => site.line,
  detectionLatency: ({ verdict }) => verdict.detectionLatency,
  recoveryLatency: ({ verdict }) => verdict.recoveryLatency,
  detail: ({ verdict }) => verdict.detail,
  sequence: ({ sequence }) => sequence,
  run: (_, { runId }) => runId,
  parameter: ({ fault }) => fault.parameter,
  variable: ({ variable }) => variable,
  uncounted: ({ verdict }) => verdict.uncounted,
};

const ROW_FIELDS: RecordFields<[ReportRow]> = {
  ...Object.fromEntries(
    (
      [
        ...['target', 'variant', 'model', 'injected', 'recovered', 'segfault', 'propagated', 'hang'],
        ...['undetected', 'error', 'activation', 'recovery', 'extrapolatedFailures'],
        ...['space', 'exhaustive', 'complete'],
      ] as const
    ).map((name) => [name, (row: Row) => row[name]]),
  ),
  activationLow: (row) => row.activationInterval?.low,
  activationHigh: (row) => row.activationInterval?.high,
  recoveryLow: (row) => row.recoveryInterval?.low,
  recoveryHigh: (row) => row.recoveryInterval?.high,
  extrapolatedFailuresLow: (row) => row.extrapolatedFailuresInterval?.low,
  extrapolatedFailuresHigh: (row) => row.extrapolatedFailuresInterval?.high,
  'safe-stop': (row) => row['safe-stop'],
  setting: (row) => row.setting,
  doubt: (row) => row.doubt,
  coverage: (row) => row.coverage,
  coverageLow: (row) => row.coverageInterval?.low,
  coverageHigh: (row) => row.coverageInterval?.high,
  scope: (row) => row.scope,
  reported: (row) => row.reported,
  attacks: (row) => row.attacks,
  dead: (row) => row.dead,
  population: (row) => row.population,
};

function recordOf<Source extends unknown[]>(
  fields: RecordFields<Source>,
  ...source: Source
): Record<string, RecordValue> {
  const record: Record<string, RecordValue> = {};
  for (const name in fields) record[name] = fields[name]?.(...source) ?? null;
  return record;
}

/** Text that neither drives a terminal nor runs in a spreadsheet. Line ends and tabs stay. */
function csvText(text: string): string {
  const inert = text.replace(/(?:[^\t\r\n]|\r(?!\n))+/g, printable);
  // The library's own option against formulas would also mark negative numbers.
  return inert.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'");
}

function csv(records: Record<string, RecordValue>[], columns: string[], header = true): string {
  return stringify(records, {
    columns,
    header,
    quoted_match: /[\r\n]/,
    cast: { boolean: String, string: csvText },
  });
}

export function rowsCsv(rows: readonly Row[]): string {
  return csv(
    rows.map((row) => recordOf(ROW_FIELDS, row)),
    Object.keys(ROW_FIELDS),
  );
}

export function measurementsCsv(measurements: readonly Measurement[]): string {
  return csv(
    measurements.map(({ metric, labels, values }) => ({ metric, ...labels, ...values })),
    distinct([
      'metric',
      ...measurements.flatMap(({ labels }) => Object.keys(labels)),
      ...measurements.flatMap(({ values }) => Object.keys(values)),
    ]),
  );
}

function jsonLines(records: readonly object[]): string {
  return records.map((record) => `${JSON.stringify(record)}\n`).join('');
}

/** Every experiment or measurement of a run, in chunks of text, so that memory stays flat. */
export function* exportRun(store: Store, run: Run, format: ExportFormat): Generator<string> {
  if (run.kind !== 'campaign') {
    const measurements = store.runs.measurements(run.id);
    yield format === 'csv' ? measurementsCsv(measurements) : jsonLines(measurements);
    return;
  }
  const columns = Object.keys(EXPERIMENT_FIELDS);
  const records: Record<string, RecordValue>[] = [];
  const drain = (): string =>
    format === 'csv' ? csv(records.splice(0), columns, false) : jsonLines(records.splice(0));
  if (format === 'csv') yield csv([], columns);
  for (const cell of store.cells.ofRun(run.id)) {
    for (const experiment of store.experiments.ofCell(cell.id)) {
      if (records.push(recordOf(EXPERIMENT_FIELDS, experiment, cell)) === RECORDS_A_CHUNK) yield drain();
    }
  }
  yield drain();
}
