import type { GateVerdict } from '../../analysis/gate.js';
import { location } from '../format.js';
import { type Markup, markup } from '../html/markup.js';
import { when } from '../tables/table.js';
import type { ComparedPair, Comparison } from './compare.js';
import { differenceOf, evidenceOf, findingOf, METRICS, nameOf, titleOf, VERDICTS } from './wording.js';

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

function testCaseOf(pair: ComparedPair): TestCase {
  const checks = pair.checks.map((check) => {
    const { title, show } = METRICS[check.metric];
    return `${title}: ${show(check.base)} to ${show(check.candidate)}, ${differenceOf(check)}, p ${evidenceOf(check)}: ${findingOf(check)}`;
  });
  const places = pair.newlyFailing.map(
    (place) => `Newly fails: ${place.function ?? '?'} ${location(place)} (superglue replay ${place.example})`,
  );
  return {
    name: nameOf(pair),
    result: RESULTS[pair.verdict] ?? null,
    message:
      pair.obstacle ??
      checks.find(
        (_, index) => pair.checks[index]?.significant && pair.checks[index].direction === 'worse',
      ) ??
      VERDICTS[pair.verdict],
    lines: [...checks, ...places],
  };
}

export function renderJunit(comparison: Comparison): string {
  const { rows, unmatched, verdict, summary } = comparison;
  const cases: TestCase[] = [
    ...rows.map(testCaseOf),
    ...unmatched.map((name): TestCase => ({ name, result: 'skipped', message: 'not judged', lines: [] })),
    ...when<TestCase>(verdict === 'not-comparable', {
      name: 'comparable',
      result: 'error',
      message: summary,
      lines: [],
    }),
  ];
  const total = (result: TestCase['result']): number => cases.filter((one) => one.result === result).length;
  const element = ({ name, result, message, lines }: TestCase): Markup => {
    const text = lines.map((line) => markup`${line}\n`);
    const body = result
      ? markup`<${result} message="${message}">${text}</${result}>`
      : markup`<system-out>${text}</system-out>`;
    return markup`    <testcase classname="superglue.compare" name="${name}">${body}</testcase>\n`;
  };
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="${titleOf(comparison)}" tests="${cases.length}" failures="${total('failure')}" errors="${total('error')}" skipped="${total('skipped')}">
${cases.map(element)}  </testsuite>
</testsuites>
`.source;
}
