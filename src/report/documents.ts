import { sum } from '../analysis/means.js';
import type { Row } from '../analysis/rates.js';
import type { ProfiledRow, Report } from './data.js';
import { findingTables, findingText } from './finding.js';
import { attackTable } from './firmware/attack-table.js';
import { FIRMWARE_DEFINITIONS, firmwareFinding, firmwareTable } from './firmware/tables.js';
import { plural, runName } from './format.js';
import { METHOD_DIFFERENCES, paperRowFor } from './paper.js';
import { benchmarkTables } from './tables/benchmarks.js';
import { blameTables } from './tables/blame.js';
import {
  causeTable,
  extrapolationTable,
  latencyTable,
  outcomeTables,
  paperTable,
  RATE_NOTE,
} from './tables/campaigns.js';
import { faultSpaceTable } from './tables/fault-space.js';
import { injectedPartsTables } from './tables/injected-parts.js';
import { type Document, type Table, when } from './tables/table.js';
import { isFirmware } from './words.js';

const PLACES_SHOWN = 5;
const ATTACKS_IN_TERMINAL = 40;

export function titleOf({ run }: Report): string {
  return `superglue ${runName(run)}`;
}

export function summaryOf({ run, rows }: Report): string {
  const faults = plural(sum(rows.map((row) => row.injected)), 'fault');
  const facts = [
    `Started ${run.startedAt.slice(0, 16).replace('T', ' ')} UTC`,
    ...when<string>(run.seed !== null, `seed ${run.seed}`),
    ...when<string>(
      rows.length > 0,
      `${faults} from ${plural(sum(rows.map((row) => row.executed)), 'executed experiment')}`,
    ),
    run.status === 'running' ? 'unfinished (still running, or killed)' : run.status,
  ];
  return `${facts.join(', ')}.`;
}

export function quotesPaper({ rows }: Report): boolean {
  return rows.some(paperRowFor);
}

export function bundledRows({ rows }: Report): Row[] {
  return rows.filter((row) => !isFirmware(row));
}

/** Opens with the finding: a sentence and one table for the bundled guest, and the same for firmware. */
function documentOf(
  report: Report,
  profiles: readonly ProfiledRow[],
  details: Table[],
  notes: string[],
): Document {
  const [bundled, firmware] = [bundledRows(report), report.rows.filter(isFirmware)];
  const findings = profiles.filter(({ row }) => isFirmware(row)).map(firmwareFinding);
  return {
    title: titleOf(report),
    lead: [summaryOf(report), ...findingText(bundled), ...findings],
    tables: [...findingTables(bundled), firmwareTable(firmware), ...details].filter(
      ({ rows }) => rows.length > 0,
    ),
    notes: [
      ...when<string>(bundled.length > 0, RATE_NOTE),
      ...when<string>(firmware.length > 0, ...FIRMWARE_DEFINITIONS),
      ...notes,
    ],
  };
}

const PAPER_NOTE =
  'Paper: its Table II as printed, from another system and injector. The html and md reports list the differences.';

/** For a terminal: the run's own results and no more. `profiles` are those of its firmware. */
export function briefDocument(report: Report, profiles: readonly ProfiledRow[]): Document {
  const details =
    report.run.kind === 'campaign'
      ? [
          ...outcomeTables(bundledRows(report)),
          ...injectedPartsTables(report.rows),
          faultSpaceTable(report.rows.filter(isFirmware)),
          ...profiles.map((profiled) => attackTable(profiled, ATTACKS_IN_TERMINAL)),
          ...profiles.flatMap((profiled) => blameTables(profiled, PLACES_SHOWN, ['functions', 'lines'])),
        ]
      : benchmarkTables(report);
  return documentOf(report, profiles, details, when<string>(quotesPaper(report), PAPER_NOTE));
}

/** The paper's comparison, as one table. Undefined for a run that does not set `superglue` beside `c3`. */
export function findingDocument(report: Report): Document | undefined {
  const { rows } = report;
  if (!quotesPaper(report) || rows.some(isFirmware) || !rows.some(({ variant }) => variant === 'c3'))
    return undefined;
  const notes = [
    'Brackets hold 95% Wilson intervals.',
    PAPER_NOTE,
    '`superglue report` prints every outcome.',
  ];
  return { ...documentOf(report, [], [], []), notes };
}

/** For a paper or a CI summary. Tables about single lines and latency need the `profiles`. */
export function fullDocument(
  report: Report,
  profiles: readonly ProfiledRow[] = [],
  evidence: Table[] = [],
): Document {
  const { run, rows, micro, web } = report;
  const borrowed = [micro, web].flatMap((benchmark) =>
    benchmark && benchmark.run.id !== run.id
      ? [`The ${benchmark.run.kind} benchmark is ${runName(benchmark.run)}, the newest in the database.`]
      : [],
  );
  const provenance = Object.entries(run.provenance).map(([name, value]) => `${name}: ${value}`);
  return documentOf(
    report,
    profiles,
    [
      ...outcomeTables(bundledRows(report)),
      ...profiles.map((profiled) => attackTable(profiled)),
      ...when<Table>(quotesPaper(report), paperTable()),
      extrapolationTable(rows),
      ...injectedPartsTables(rows),
      causeTable(rows),
      faultSpaceTable(rows),
      latencyTable(profiles),
      ...profiles.flatMap((profiled) =>
        blameTables(profiled, PLACES_SHOWN, isFirmware(profiled.row) ? ['functions', 'lines'] : ['lines']),
      ),
      ...benchmarkTables(report),
      ...evidence,
    ],
    [
      ...when<string>(quotesPaper(report), ...METHOD_DIFFERENCES),
      ...borrowed,
      ...when<string>(provenance.length > 0, `Made with ${provenance.join('; ')}.`),
    ],
  );
}
