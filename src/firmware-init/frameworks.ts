/** How an image reports a failure, and the test frameworks that are known by what they print. */
import { stripVTControlCharacters } from 'node:util';
import type { Rule } from '../inject/external/index.js';
import { matchesWildcards } from '../support/wildcards.js';
import type { Elf } from '../symbols/elf.js';
import type { Reasoned, TargetKeys } from './draft.js';

export interface Framework {
  name: string;
  /** Matches the output of a run that used it. */
  summary: RegExp;
  /** The end of that summary. It holds no count, so that it outlasts a new test. */
  last: string;
  /** Texts that it prints when a test fails, and goes on. */
  complaints: string[];
  /** Texts that it prints in place of `last`. */
  failures: string[];
  /** Lines that a harmless fault can change, as they hold a time or the depth of a stack. */
  unsteady: string[];
}

const RIOT_UNSTEADY = ['"stack_used"'];

const FRAMEWORKS: readonly Framework[] = [
  {
    name: 'Unity',
    summary: /\d+ Tests 0 Failures \d+ Ignored\s+OK/,
    last: '\nOK',
    complaints: [':FAIL'],
    failures: ['\nFAIL'],
    unsteady: [':PASS (* ms)'],
  },
  {
    name: "Zephyr's ztest",
    summary: /PROJECT EXECUTION SUCCESSFUL/,
    last: 'PROJECT EXECUTION SUCCESSFUL',
    complaints: ['Assertion failed at', ' FAIL - '],
    failures: ['PROJECT EXECUTION FAILED'],
    unsteady: [' in *.* seconds', 'duration = *.* seconds'],
  },
  {
    name: "RIOT's embUnit",
    summary: /^OK \(\d+ tests\)/m,
    last: ' tests)',
    complaints: [],
    failures: [' failures '],
    unsteady: RIOT_UNSTEADY,
  },
  {
    name: "RIOT's tests",
    summary: /^\[SUCCESS\]/m,
    last: '[SUCCESS]',
    complaints: [],
    failures: ['[FAILED]', '[FAILURE]'],
    unsteady: RIOT_UNSTEADY,
  },
];

const ALARMING_WORDS = [
  'FAIL',
  'ERROR',
  'PANIC',
  'ASSERT',
  'Fail',
  'Error',
  'fail',
  'error',
  'panic',
  'assert',
];
/** A target has room for only so many verdicts. */
const MAX_WORDS = 4;

const RIOT_PROMPT = 'Press s to start test';

export function frameworkOf(output: string): Framework | undefined {
  const text = stripVTControlCharacters(output);
  return FRAMEWORKS.find(({ summary }) => summary.test(text));
}

/** Input for an image that waits for a key before it runs its tests. */
export function answerTo(output: string): Reasoned<TargetKeys> | undefined {
  if (!output.includes(RIOT_PROMPT)) return undefined;
  return {
    content: { input: [{ after: RIOT_PROMPT, text: 's\n' }] },
    reason: "RIOT's tests wait for this key.",
  };
}

/** A text that the image prints with no fault tells of no failure. */
export function failureReports({ name, complaints, failures }: Framework, output: string): Reasoned<Rule[]> {
  const printed = stripVTControlCharacters(output);
  const rules = (texts: string[], outcome: Rule['outcome']): Rule[] =>
    texts
      .filter((text) => !printed.includes(text))
      .map((serial) => ({ serial, outcome, cause: 'test-failed' }));
  return {
    content: [...rules(complaints, 'detected'), ...rules(failures, 'propagated')],
    reason: `This is how a failed test is reported by ${name}. Such a run is wrong, but not silently.`,
  };
}

/** For an image with no known framework: the alarming words among its strings that it does not print with no fault. */
export function alarmingWords({ sections }: Elf, output: string): Reasoned<Rule[]> | undefined {
  const words = ALARMING_WORDS.filter(
    (word) => !output.includes(word) && sections.some(({ content }) => content.includes(word)),
  );
  if (words.length === 0) return undefined;
  return {
    content: words.slice(0, MAX_WORDS).map((serial) => ({ serial, outcome: 'detected' })),
    reason:
      'The image has these words in its texts. A run that prints one has reported its failure, so is not silently wrong.',
    guess: true,
  };
}

/** The patterns of `unsteady` that the image has use for. */
export function unsteadyLines({ unsteady }: Framework, output: string): string[] {
  const lines = stripVTControlCharacters(output).split('\n');
  return unsteady.filter((text) => lines.some((line) => matchesWildcards(`*${text}*`, line)));
}
