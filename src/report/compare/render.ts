import type { NewFailure } from '../../analysis/compare-cells.js';
import { DEFAULT_MIN_DROP, DEFAULT_MIN_INCREASE, RESOLUTION } from '../../analysis/gate.js';
import { groupBy } from '../../analysis/group.js';
import { count, json, location, plural } from '../format.js';
import { renderMarkdown } from '../markdown.js';
import { ALL_REGISTERS_NOTE } from '../tables/row-notes.js';
import { type Column, type Document, renderText, type Table, tabulate, when } from '../tables/table.js';
import type { ComparedPair, Comparison } from './compare.js';
import { renderJunit } from './junit.js';
import { differenceOf, evidenceOf, findingOf, METRICS, nameOf, titleOf, variantsOf } from './wording.js';

export const COMPARISON_FORMATS = ['text', 'json', 'md', 'junit'] as const;
export type ComparisonFormat = (typeof COMPARISON_FORMATS)[number];

const NEW_FAILURES_SHOWN = 8;

function checkTables(rows: readonly ComparedPair[]): Table[] {
  const entries = rows.flatMap((pair) => pair.checks.map((check) => ({ pair, check })));
  type Entry = (typeof entries)[number];
  return groupBy(entries, ({ check }) => check.metric).map((group) => {
    const { title, show } = METRICS[group[0].check.metric];
    return tabulate<Entry>(
      title,
      group,
      [
        ['Target', ({ pair }) => pair.target],
        // Firmware is always called base, which tells its owner nothing.
        ...when<Column<Entry>>(
          rows.some((pair) => variantsOf(pair) !== 'base'),
          ['Variant', ({ pair }) => variantsOf(pair)],
        ),
        ...when<Column<Entry>>(group[0].pair.model !== null, ['Model', ({ pair }) => pair.model ?? '']),
        ['Finding', ({ check }) => findingOf(check)],
      ],
      [
        ['Base', ({ check }) => show(check.base)],
        ['Candidate', ({ check }) => show(check.candidate)],
        ['Difference', ({ check }) => differenceOf(check)],
        ['Adjusted p', ({ check }) => evidenceOf(check)],
      ],
    );
  });
}

function newFailureTable(pair: ComparedPair): Table {
  return tabulate<NewFailure>(
    `Lines that newly fail: ${nameOf(pair)}`,
    pair.newlyFailing.slice(0, NEW_FAILURES_SHOWN),
    [
      ['Function', (place) => place.function ?? '?'],
      ['Line', location],
    ],
    [
      ['Base', ({ baseInjected }) => (baseInjected > 0 ? `0 of ${count(baseInjected)}` : 'not hit')],
      ['Candidate', ({ failures, injected }) => `${count(failures)} of ${count(injected)}`],
      ['Example to replay', ({ example }) => String(example)],
    ],
  );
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
      `Too small to tell: the interval allows a change for the worse of over ${hundredfold(RESOLUTION)} in 100. Take more samples.`,
    ),
  ];
}

function documentOf(comparison: Comparison): Document {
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
    tables: [...checkTables(rows), ...rows.map(newFailureTable), skipped].filter(
      (table) => table.rows.length > 0,
    ),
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

const RENDERERS: Record<ComparisonFormat, (comparison: Comparison) => string> = {
  text: (comparison) => renderText(documentOf(comparison)),
  json,
  md: (comparison) => renderMarkdown(documentOf(comparison)),
  junit: renderJunit,
};

export function renderComparison(comparison: Comparison, format: ComparisonFormat): string {
  return RENDERERS[format](comparison);
}
