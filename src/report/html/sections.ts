import type { Row } from '../../analysis/rates.js';
import type { Store } from '../../store/store.js';
import type { Run } from '../../store/types.js';
import { measurementTables, microTables, webTables } from '../benchmark-tables.js';
import {
  CELL_COLUMNS,
  causeTable,
  extrapolationTable,
  latencyTable,
  outcomeTables,
  paperTable,
  RATE_NOTE,
} from '../campaign-tables.js';
import { loadProfiles, type Report } from '../data.js';
import { quotesPaper } from '../documents.js';
import { count, runName } from '../format.js';
import { METHOD_DIFFERENCES } from '../paper.js';
import { tabulate } from '../table.js';
import type { TrendPoint } from '../trend.js';
import { microCharts, webCharts } from './benchmark-charts.js';
import { latencyCharts, outcomeCharts, recoveryCharts, trendCharts } from './campaign-charts.js';
import { figures } from './chart.js';
import { heatMaps, hotSpots } from './explorer.js';
import { failureList, MAX_FAILURES_A_CELL } from './failures.js';
import { folded, htmlTable, type Markup, markup, note } from './markup.js';

export interface Section {
  id: string;
  title: string;
  /** Null where the run has nothing to show. */
  content: Markup | null;
}

function tableTwo(report: Report): Markup {
  const methods = markup`${htmlTable(paperTable())}
<h3>Where the methods differ</h3><ul>${METHOD_DIFFERENCES.map((text) => markup`<li>${text}</li>`)}</ul>`;
  return markup`${figures(recoveryCharts(report.rows))}${note(RATE_NOTE)}
${outcomeTables(report.rows).map(htmlTable)}${quotesPaper(report) ? methods : ''}`;
}

function trend(rows: readonly Row[], history: readonly TrendPoint[]): Markup {
  return history.length > 1
    ? figures(trendCharts(rows, history))
    : note('This is the first campaign in its database. Later ones will show their trend here.');
}

function provenance({ run, rows }: Report): Markup {
  const facts = Object.entries({
    run: String(run.id),
    status: run.status,
    started: run.startedAt,
    finished: run.finishedAt ?? 'no',
    seed: String(run.seed ?? 'none'),
    ...run.provenance,
  });
  const images = tabulate<Row>(
    'Images',
    rows,
    [...CELL_COLUMNS, ['Engine', (row) => row.engine], ['Image hash', (row) => row.imageHash]],
    [['Executed', (row) => count(row.executed)]],
  );
  const settings = JSON.stringify(run.settings, null, 2)
    .split('\n')
    .map((line) => markup`${line}\n`);
  return markup`<dl>${facts.map(([name, value]) => markup`<dt>${name}</dt><dd>${value}</dd>`)}</dl>
${rows.length > 0 ? folded('Images and engines', htmlTable(images)) : ''}${folded('Settings', markup`<pre>${settings}</pre>`)}`;
}

function campaignSections(store: Store, report: Report, history: readonly TrendPoint[]): Section[] {
  const { run, rows } = report;
  const profiles = loadProfiles(store, run, MAX_FAILURES_A_CELL);
  const latencies = latencyTable(profiles);
  return [
    { id: 'table', title: 'Table II', content: tableTwo(report) },
    {
      id: 'outcomes',
      title: 'Outcomes',
      content: markup`${figures(outcomeCharts(rows))}${htmlTable(causeTable(rows))}${htmlTable(extrapolationTable(rows))}`,
    },
    { id: 'harden', title: 'What to harden', content: hotSpots(profiles) },
    { id: 'registers', title: 'Registers and bits', content: heatMaps(profiles) },
    {
      id: 'latency',
      title: 'Latency',
      content:
        latencies.rows.length > 0 ? markup`${figures(latencyCharts(profiles))}${htmlTable(latencies)}` : null,
    },
    { id: 'failures', title: 'Failing experiments', content: failureList(store, profiles) },
    { id: 'trend', title: 'Trend', content: trend(rows, history) },
  ];
}

export function sectionsOf(store: Store, report: Report, history: readonly TrendPoint[]): Section[] {
  const { run, rows, micro, web, speed } = report;
  const source = (of: Run): Markup | string =>
    of.id === run.id
      ? ''
      : note(`From ${runName(of)} of ${of.startedAt.slice(0, 10)}, the newest in the database.`);
  const noMicro = quotesPaper(report)
    ? note('Not measured yet: run "superglue bench micro" on this database, then make the report again.')
    : null;
  return [
    ...(rows.length > 0 ? campaignSections(store, report, history) : []),
    {
      id: 'micro',
      title: 'Figure 6',
      content: micro
        ? markup`${source(micro.run)}${figures(microCharts(micro.measurements))}${microTables(micro.measurements).map(htmlTable)}`
        : noMicro,
    },
    {
      id: 'web',
      title: 'Figure 7',
      content:
        web &&
        markup`${source(web.run)}${figures(webCharts(web.configurations))}${webTables(web.configurations).map(htmlTable)}`,
    },
    {
      id: 'speed',
      title: 'Speed',
      content: speed && markup`${measurementTables(speed.measurements).map(htmlTable)}`,
    },
    { id: 'provenance', title: 'Provenance', content: provenance(report) },
  ].filter(({ content }) => content !== null);
}
