import type { Exposure } from '../analysis/profile.js';
import type { Store } from '../store/store.js';
import type { Run } from '../store/types.js';
import { loadProfiles, loadReport, worstApart } from './data.js';
import { briefDocument, findingDocument, fullDocument } from './documents.js';
import { evidenceTables } from './firmware/evidence.js';
import { json } from './format.js';
import { renderHtml } from './html/page.js';
import { renderLatex } from './latex.js';
import { renderMarkdown } from './markdown.js';
import { measurementsCsv, rowsCsv } from './records.js';
import { renderText } from './tables/table.js';

export const REPORT_FORMATS = ['text', 'json', 'md', 'csv', 'latex', 'html'] as const;
export type ReportFormat = (typeof REPORT_FORMATS)[number];

const PLACES_IN_JSON = 20;

function placesInJson<Place extends Exposure>(list: readonly Place[]): Place[] {
  const { own, others } = worstApart(list, PLACES_IN_JSON);
  return [...own, ...others];
}

function renderJson(store: Store, run: Run): string {
  const rows = loadProfiles(store, run).map(({ row, profile, attacks }) => ({
    ...row,
    detectionLatency: profile.detectionLatency,
    recoveryLatency: profile.recoveryLatency,
    functions: placesInJson(profile.functions),
    lines: placesInJson(profile.lines),
    variables: placesInJson(profile.variables),
    ...(attacks && { successfulAttacks: attacks }),
  }));
  return json({ ...loadReport(store, run), rows });
}

const RENDERERS: Record<ReportFormat, (store: Store, run: Run) => string> = {
  text: (store, run) =>
    renderText(briefDocument(loadReport(store, run), loadProfiles(store, run, 0, 'external'))),
  json: renderJson,
  md: (store, run) =>
    renderMarkdown(
      fullDocument(loadReport(store, run), loadProfiles(store, run), evidenceTables(store, run)),
    ),
  csv: (store, run) =>
    run.kind === 'campaign'
      ? rowsCsv(loadReport(store, run).rows)
      : measurementsCsv(store.runs.measurements(run.id)),
  latex: (store, run) => renderLatex(fullDocument(loadReport(store, run))),
  html: renderHtml,
};

/** The report of a campaign or a benchmark, as the database stands at one moment. */
export function renderRun(store: Store, run: Pick<Run, 'id'>, format: ReportFormat): string {
  return store.read(() => RENDERERS[format](store, store.runs.get(run.id)));
}

/** What `run` prints: for the paper's comparison its one table, and otherwise the text report. */
export function renderFinding(store: Store, run: Run): string {
  const finding = findingDocument(loadReport(store, run));
  return finding ? renderText(finding) : renderRun(store, run, 'text');
}
