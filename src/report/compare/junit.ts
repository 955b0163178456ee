import type { GateVerdict, JudgedCheck } from '../../analysis/gate.js';
import { count, location } from '../format.js';
import { type Markup, markup } from '../html/markup.js';
import { when } from '../tables/table.js';
import type { Comparison } from './compare.js';
import type { ComparedPair } from './details.js';
import {
  differenceOf,
  evidenceOf,
  findingOf,
  kindFindingOf,
  METRICS,
  metricTitle,
  nameOf,
  samplesAdvice,
  titleOf,
  UNPAIRED_REASONS,
  VERDICTS,
} from './wording.js';

interface TestCase {
  name: string;
  result: 'failure' | 'error' | 'skipped' | null;
  message: string;
  lines: string[];
}

const RESULTS: Partial<Record<GateVerdict, TestCase['result']>> = {
  regression: 'failure',
  'not-comparable': 'error',
  'too-small': 'skipped',
};

function checkLine(pair: ComparedPair, check: JudgedCheck, finding: string): string {
  const { show } = METRICS[check.metric];
  return `${metricTitle(pair, check.metric)}: ${show(check.base)} to ${show(check.candidate)}, ${differenceOf(check)}, p ${evidenceOf(check)}: ${finding}`;
}

function placeLines(pair: ComparedPair, direction: 'worse' | 'better'): string[] {
  const lines = pair[direction].flatMap(({ by, place, outcome, base, candidate, example, replay }) => [
    `  ${by} ${place}, ${metricTitle(pair, outcome).toLowerCase()}: ${count(base)} to ${count(candidate)} points${by === 'function' && example.line !== null ? `, as at ${location({ ...example, pc: null })}` : ''}`,
    `    ${replay}`,
  ]);
  return lines.length > 0 ? [`What got ${direction}:`, ...lines] : [];
}

function testCaseOf(pair: ComparedPair): TestCase {
  const checks = pair.checks.map((check) => checkLine(pair, check, findingOf(check)));
  return {
    name: nameOf(pair),
    result: RESULTS[pair.verdict] ?? null,
    message:
      pair.obstacle ??
      checks.find(
        (_, index) => pair.checks[index]?.significant && pair.checks[index].direction === 'worse',
      ) ??
      `${VERDICTS[pair.verdict]}.${samplesAdvice([pair])}`,
    lines: [
      ...checks,
      ...pair.kinds.map((kind) => checkLine(pair, kind, kindFindingOf(kind))),
      ...placeLines(pair, 'worse'),
      ...placeLines(pair, 'better'),
    ],
  };
}

/**
 * CI servers follow a test by its class and its name. So no name holds a run's id, and the class holds `role` and
 * the campaign's name, which tell one comparison from another.
 */
export function renderJunit(comparison: Comparison, role: string): string {
  const { rows, unpaired, verdict, summary, candidate } = comparison;
  const suite = `superglue.${role}.${candidate.run.name.replaceAll('.', '_')}`;
  const cases: TestCase[] = [
    ...rows.map(testCaseOf),
    ...unpaired.map(
      ({ name, reason }): TestCase => ({
        name,
        result: 'skipped',
        message: `not judged: ${UNPAIRED_REASONS[reason]}`,
        lines: [],
      }),
    ),
    ...when<TestCase>(verdict === 'not-comparable', {
      name: 'comparable',
      result: 'error',
      message: summary,
      lines: [],
    }),
  ];
  const total = (result: TestCase['result']): number => cases.filter((one) => one.result === result).length;
  const element = ({ name, result, message, lines }: TestCase): Markup => {
    const text = [titleOf(comparison), ...lines].map((line) => markup`${line}\n`);
    const body = result
      ? markup`<${result} message="${message}">${text}</${result}>`
      : markup`<system-out>${text}</system-out>`;
    return markup`    <testcase classname="${suite}" name="${name}">${body}</testcase>\n`;
  };
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="${suite}" tests="${cases.length}" failures="${total('failure')}" errors="${total('error')}" skipped="${total('skipped')}">
${cases.map(element)}  </testsuite>
</testsuites>
`.source;
}
