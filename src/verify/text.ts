/** What `superglue verify` prints. */
import { count, plural } from '../report/format.js';
import type { Finding } from './finding.js';
import type { Verification } from './verify.js';

const HEADLINES: Record<Finding['kind'], string> = {
  crash: 'a crash changes an answer',
  stubs: 'the recovery stubs change an answer, with no crash',
  fault: 'a call fails although no crash was injected',
};
/** What the two answers of a call are, for each kind of finding. */
const SIDES: Record<Finding['kind'], [expected: string, actual: string]> = {
  crash: ['with no crash', 'with the crash'],
  stubs: ['in the base variant', 'with the stubs'],
  fault: ['', ''],
};

function sequenceLines({ kind, calls, at }: Finding): string[] {
  const varies = (key: 'thread' | 'client'): boolean =>
    new Set(calls.flatMap((call) => call[key] ?? [])).size > 1;
  const labels = calls.map(({ thread, client, call }) => {
    const who = [
      varies('client') && client,
      varies('thread') && thread !== null && `thread ${thread}`,
    ].filter(Boolean);
    return who.length > 0 ? `${who.join(', ')}: ${call}` : call;
  });
  const width = Math.min(60, Math.max(...labels.map(({ length }) => length)));
  const [expectedSide, actualSide] = SIDES[kind];
  return calls.flatMap(({ crashBefore, crashInside, expected, actual, call }, place) => {
    const head = `${String(place + 1).padStart(4)}  ${labels[place]?.padEnd(width)}  `;
    const answers =
      expected === actual
        ? [`${head}${expected && `-> ${expected}`}${kind === 'fault' && place === at ? '  (here)' : ''}`]
        : [`${head}-> ${expected} ${expectedSide}`, `${' '.repeat(head.length)}-> ${actual} ${actualSide}`];
    const repeated = /, \d+ times$/.test(call) ? ' before each of these calls' : '';
    return [
      ...(crashBefore ? [`      the service crashes${repeated}`] : []),
      ...(crashInside
        ? [`      the service crashes once it has run ${plural(crashInside, 'instruction')} from here`]
        : []),
      ...answers.map((line) => line.trimEnd()),
    ];
  });
}

function section(title: string, items: string[]): string[] {
  return items.length > 0 ? ['', title, ...items.map((item) => `  ${item}`)] : [];
}

export function verificationText({
  service,
  sequences,
  calls,
  runs,
  finding,
  allowed,
  notExercised,
}: Verification): string {
  if (finding) {
    const { kind, remedy, advice } = finding;
    const remedies = remedy
      ? [
          `Remedy: in the IDL file, ${remedy}`,
          'This sequence was run again with that change, and was answered rightly.',
        ]
      : [];
    return [
      `${service}: ${HEADLINES[kind]}. The shortest sequence found:`,
      '',
      ...sequenceLines(finding),
      '',
      ...advice,
      ...remedies,
    ].join('\n');
  }
  const effort = `${plural(sequences, 'sequence')} of ${count(calls)} calls in all, run ${count(runs)} times`;
  return [
    `${service}: no difference in ${effort}.`,
    ...section('Allowed after a crash, and seen:', allowed),
    ...section('Not exercised:', notExercised),
    ...(notExercised.length === 0
      ? ['Every function and every transition of the interface was exercised.']
      : []),
  ].join('\n');
}
