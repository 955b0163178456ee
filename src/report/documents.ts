import { sum } from '../analysis/means.js';
import { benchmarkTables } from './benchmark-tables.js';
import {
  causeTable,
  extrapolationTable,
  latencyTable,
  outcomeTables,
  paperTable,
  placeTable,
  RATE_NOTE,
} from './campaign-tables.js';
import type { ProfiledRow, Report } from './data.js';
import { plural, runName } from './format.js';
import { METHOD_DIFFERENCES, paperRowFor } from './paper.js';
import { type Document, type Table, when } from './table.js';

const LINES_SHOWN = 5;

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

function documentOf(report: Report, tables: Table[], notes: string[]): Document {
  return {
    title: titleOf(report),
    lead: [summaryOf(report)],
    tables: tables.filter((table) => table.rows.length > 0),
    notes: [...when<string>(report.rows.length > 0, RATE_NOTE), ...notes],
  };
}

/** For a terminal: the run's own results and no more. */
export function briefDocument(report: Report): Document {
  return documentOf(
    report,
    report.run.kind === 'campaign' ? outcomeTables(report.rows) : benchmarkTables(report),
    when<string>(
      quotesPaper(report),
      'Paper: its Table II as printed, from another system and injector. The html and md reports list the differences.',
    ),
  );
}

/** For a paper or a CI summary. Tables about single lines and latency need the `profiles`. */
export function fullDocument(report: Report, profiles: readonly ProfiledRow[] = []): Document {
  const { run, rows, micro, web } = report;
  const borrowed = [micro, web].flatMap((benchmark) =>
    benchmark && benchmark.run.id !== run.id
      ? [`The ${benchmark.run.kind} benchmark is ${runName(benchmark.run)}, the newest in the database.`]
      : [],
  );
  const provenance = Object.entries(run.provenance).map(([name, value]) => `${name}: ${value}`);
  return documentOf(
    report,
    [
      ...outcomeTables(rows),
      ...when<Table>(quotesPaper(report), paperTable()),
      extrapolationTable(rows),
      causeTable(rows),
      latencyTable(profiles),
      ...profiles.map((profiled) => placeTable(profiled, 'lines', LINES_SHOWN)),
      ...benchmarkTables(report),
    ],
    [
      ...when<string>(quotesPaper(report), ...METHOD_DIFFERENCES),
      ...borrowed,
      ...when<string>(provenance.length > 0, `Made with ${provenance.join('; ')}.`),
    ],
  );
}
