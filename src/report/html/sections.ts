import type { Row } from '../../analysis/rates.js';
import type { Store } from '../../store/store.js';
import type { Run } from '../../store/types.js';
import { loadProfiles, type Report } from '../data.js';
import { bundledRows, quotesPaper } from '../documents.js';
import { findingTables, findingText } from '../finding.js';
import { evidenceTables } from '../firmware/evidence.js';
import { firmwareSections } from '../firmware/sections.js';
import { count, runName } from '../format.js';
import { METHOD_DIFFERENCES } from '../paper.js';
import { measurementTables, microTables, webTables } from '../tables/benchmarks.js';
import {
  causeTable,
  cellColumns,
  extrapolationTable,
  latencyTable,
  outcomeTables,
  paperTable,
  RATE_NOTE,
} from '../tables/campaigns.js';
import { faultSpaceTable } from '../tables/fault-space.js';
import { injectedPartsTables } from '../tables/injected-parts.js';
import { tabulate, when } from '../tables/table.js';
import type { TrendPoint } from '../trend.js';
import { isFirmware } from '../words.js';
import { microCharts, webCharts } from './benchmark-charts.js';
import { latencyCharts, outcomeCharts, recoveryCharts, trendCharts } from './campaign-charts.js';
import { figures } from './chart.js';
import { heatMaps, hotSpots } from './explorer.js';
import { failureList, MAX_FAILURES_A_CELL } from './failures.js';
import { folded, htmlTable, type Markup, markup, note, type Section } from './markup.js';

function finding(rows: readonly Row[]): Markup {
  const [table] = [...findingTables(rows), ...outcomeTables(rows)];
  return markup`${findingText(rows).map((text) => markup`<p>${text}</p>`)}${table ? htmlTable(table) : ''}
${note(RATE_NOTE)}${figures(recoveryCharts(rows))}`;
}

function outcomes(report: Report, rows: readonly Row[]): Markup {
  // With one variant, the first of these tables has opened the page.
  const tables = outcomeTables(rows).slice(findingTables(rows).length > 0 ? 0 : 1);
  const methods = markup`${htmlTable(paperTable())}
<h3>Where the methods differ</h3><ul>${METHOD_DIFFERENCES.map((text) => markup`<li>${text}</li>`)}</ul>`;
  return markup`${[extrapolationTable(rows), ...injectedPartsTables(rows)].map(htmlTable)}${tables.map(htmlTable)}${figures(outcomeCharts(rows))}
${htmlTable(causeTable(rows))}${quotesPaper(report) ? methods : ''}`;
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
    [...cellColumns(rows), ['Engine', (row) => row.engine], ['Image hash', (row) => row.imageHash]],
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
  const bundled = bundledRows(report);
  const latencies = latencyTable(profiles);
  return [
    ...firmwareSections(
      store,
      profiles.filter(({ row }) => isFirmware(row)),
    ),
    ...when<Section>(
      bundled.length > 0,
      { id: 'table', title: 'Recovery', content: finding(bundled) },
      { id: 'outcomes', title: 'Outcomes', content: outcomes(report, bundled) },
      {
        id: 'harden',
        title: 'What to harden',
        content: hotSpots(profiles.filter(({ row }) => !isFirmware(row))),
      },
    ),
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
  const evidence = [...evidenceTables(store, run), faultSpaceTable(rows)].filter(
    (table) => table.rows.length > 0,
  );
  const noMicro = quotesPaper(report)
    ? note('Not measured yet: run "superglue bench micro" on this database, then make the report again.')
    : null;
  return [
    ...(rows.length > 0 ? campaignSections(store, report, history) : []),
    {
      id: 'micro',
      title: 'Cost of the stubs',
      content: micro
        ? markup`${source(micro.run)}${figures(microCharts(micro.measurements))}${microTables(micro.measurements).map(htmlTable)}`
        : noMicro,
    },
    {
      id: 'web',
      title: 'Web server',
      content:
        web &&
        markup`${source(web.run)}${figures(webCharts(web.configurations))}${webTables(web.configurations).map(htmlTable)}`,
    },
    {
      id: 'speed',
      title: 'Speed',
      content: speed && markup`${measurementTables(speed.measurements).map(htmlTable)}`,
    },
    {
      id: 'evidence',
      title: 'Evidence',
      content: evidence.length > 0 ? markup`${evidence.map(htmlTable)}` : null,
    },
    { id: 'provenance', title: 'Provenance', content: provenance(report) },
  ].filter(({ content }) => content !== null);
}
