import { DEFAULT_MIN_DROP, DEFAULT_MIN_INCREASE, type JudgedCheck, RESOLUTION } from '../../analysis/gate.js';
import { groupBy } from '../../analysis/group.js';
import { FAILURE_KINDS } from '../../analysis/rates.js';
import { count, json, location, NONE, plural } from '../format.js';
import { renderMarkdown } from '../markdown.js';
import { ALL_REGISTERS_NOTE } from '../tables/row-notes.js';
import { type Column, type Document, renderText, type Table, tabulate, when } from '../tables/table.js';
import type { Comparison } from './compare.js';
import type { ChangedPlace, ComparedPair } from './details.js';
import { renderJunit } from './junit.js';
import {
  differenceOf,
  evidenceOf,
  findingOf,
  kindFindingOf,
  METRICS,
  metricTitle,
  nameOf,
  titleOf,
  variantsOf,
} from './wording.js';

export const COMPARISON_FORMATS = ['text', 'json', 'md', 'junit'] as const;
export type ComparisonFormat = (typeof COMPARISON_FORMATS)[number];

const PLACES_SHOWN = 8;

interface Entry {
  pair: ComparedPair;
  check: JudgedCheck;
}

function checkTable(title: string, entries: readonly Entry[], findings: Column<Entry>[]): Table {
  return tabulate<Entry>(
    title,
    entries,
    [
      ['Target', ({ pair }) => pair.target],
      // Firmware is always called base, which tells its owner nothing.
      ...when<Column<Entry>>(
        entries.some(({ pair }) => variantsOf(pair) !== 'base'),
        ['Variant', ({ pair }) => variantsOf(pair)],
      ),
      ...when<Column<Entry>>(entries[0]?.pair.model !== null, ['Model', ({ pair }) => pair.model ?? '']),
      ...findings,
    ],
    [
      ['Base', ({ check }) => METRICS[check.metric].show(check.base)],
      ['Candidate', ({ check }) => METRICS[check.metric].show(check.candidate)],
      ['Difference', ({ check }) => differenceOf(check)],
      ['Adjusted p', ({ check }) => evidenceOf(check)],
    ],
  );
}

function checkTables({ rows, thresholds: { failOn } }: Comparison): Table[] {
  const entries = rows.flatMap((pair) => pair.checks.map((check) => ({ pair, check })));
  const countsAll = failOn.length === FAILURE_KINDS.length;
  const measures = groupBy(entries, ({ check }) => check.metric).map((group) =>
    checkTable(METRICS[group[0].check.metric].title + (countsAll ? '' : `: ${failOn.join(', ')}`), group, [
      ['Finding', ({ check }) => findingOf(check)],
    ]),
  );
  const kinds = checkTable(
    'Each kind of failure',
    rows.flatMap((pair) =>
      pair.kinds.filter(({ base, candidate }) => base + candidate > 0).map((check) => ({ pair, check })),
    ),
    [
      ['Kind', ({ pair, check }) => metricTitle(pair, check.metric)],
      ['Finding', ({ check }) => kindFindingOf(check)],
    ],
  );
  const counted = countsAll
    ? 'The verdict goes by the sum of all three kinds. --fail-on chooses which count.'
    : `The verdict counts only ${failOn.join(' and ')}.`;
  return [...measures, { ...kinds, notes: [counted] }];
}

function placeTable(pair: ComparedPair, direction: 'worse' | 'better'): Table {
  const places = pair[direction];
  const byFunction = places[0]?.by === 'function';
  const table = tabulate<ChangedPlace>(
    `What got ${direction}: ${nameOf(pair)}`,
    places.slice(0, PLACES_SHOWN),
    [
      [byFunction ? 'Function' : 'Variable', ({ place }) => place],
      ['Kind', ({ outcome }) => metricTitle(pair, outcome)],
      ['Failing points', ({ base, candidate }) => `${count(base)} to ${count(candidate)}`],
      ...when<Column<ChangedPlace>>(byFunction, [
        'Example at',
        ({ example }) => (example.line === null ? NONE : location({ ...example, pc: null })),
      ]),
      [direction === 'worse' ? 'Replay' : 'Replay in the base', ({ replay }) => replay, 'code'],
    ],
  );
  return { ...table, notes: when<string>(places.length > PLACES_SHOWN, 'The JSON format lists more.') };
}

function method({ thresholds: { alpha, minDrop, minIncrease }, candidate, rows }: Comparison): string[] {
  const hundredfold = (share: number): number => Number((share * 100).toPrecision(6));
  const increase = `${hundredfold(minIncrease ?? DEFAULT_MIN_INCREASE)}%`;
  const tests = rows.flatMap((pair) => pair.checks).filter((check) => !check.exact).length;
  const effect =
    candidate.run.kind === 'campaign'
      ? `recovery down by ${hundredfold(minDrop ?? DEFAULT_MIN_DROP)} in 100, or extrapolated failures up by ${increase}. Between exhaustive runs both default to 0`
      : increase;
  return [
    `Smallest effect: ${effect}.`,
    ...when<string>(
      tests > 0,
      `One-sided p-values with Holm's correction over ${plural(tests, 'test')}, at a family-wise level of ${alpha}. Brackets hold unadjusted 95% intervals.`,
    ),
    ...when<string>(
      rows.some(({ checks }) => checks.some((check) => check.tooSmall && !check.significant)),
      candidate.run.kind === 'campaign'
        ? `Too small to tell: the interval allows the failing points to have doubled, or recovery to be down by ${hundredfold(RESOLUTION)} in 100. Take more samples${candidate.run.settings.sampling === 'live' ? '' : ', or try --sampling live'}.`
        : `Too small to tell: the interval allows a change for the worse of over ${hundredfold(RESOLUTION)} in 100. Take more samples.`,
    ),
  ];
}

export function documentOf(comparison: Comparison): Document {
  const { rows, unmatched, notes, summary } = comparison;
  const skipped = tabulate(
    'Not comparable',
    [
      ...rows.flatMap((pair) => (pair.obstacle === null ? [] : [`${nameOf(pair)} (${pair.obstacle})`])),
      ...unmatched,
    ],
    [['What and why', (text) => text]],
  );
  return {
    title: titleOf(comparison),
    lead: [summary],
    tables: [
      ...checkTables(comparison),
      ...rows.map((pair) => placeTable(pair, 'worse')),
      ...rows.map((pair) => placeTable(pair, 'better')),
      skipped,
    ].filter((table) => table.rows.length > 0),
    notes: [
      ...notes,
      ...when<string>(
        rows.some(({ model, baseVariant }) => model === 'all-registers' && baseVariant !== 'base'),
        ALL_REGISTERS_NOTE,
      ),
      ...method(comparison),
    ],
  };
}

const RENDERERS: Record<ComparisonFormat, (comparison: Comparison, role: string) => string> = {
  text: (comparison) => renderText(documentOf(comparison)),
  json,
  md: (comparison) => renderMarkdown(documentOf(comparison)),
  junit: renderJunit,
};

/** `role` tells a night's comparisons apart in JUnit. */
export function renderComparison(comparison: Comparison, format: ComparisonFormat, role = 'compare'): string {
  return RENDERERS[format](comparison, role);
}
