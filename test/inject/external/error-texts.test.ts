import { expect, test } from 'vitest';
import { differenceNote } from '../../../src/inject/external/messages/error-hints.js';
import { excerptOf } from '../../../src/inject/external/messages/output-excerpt.js';
import { PRESETS } from '../../../src/inject/external/target/presets.js';

const dump = 'rax: 0000000000000000, rbx: 0000000000000000\n'.repeat(12);

test('an excerpt keeps the line that a verdict names, above a register dump', () => {
  const output = `booting\nFIXME: assert error in @ pong.c:57\n${dump}FAULT: Page Fault`;
  expect(excerptOf(output, PRESETS.composite.verdicts, 80)).toBe(
    'FIXME: assert error in @ pong.c:57\n...\nrax: 0000000000000000, rbx: 0000000000000000\nFAULT: Page Fault',
  );
});

test('with no such verdict it keeps the last alarming line, and never repeats one', () => {
  expect(excerptOf(`0 errors\nerror: old\npanic: no root\n${dump}`, [], 50)).toMatch(
    /^panic: no root\n\.\.\.\nrax[^\n]*$/,
  );
  expect(excerptOf(`${dump}panic: no root\n`, [], 14)).toBe('panic: no root');
  expect(excerptOf('default settings\n', [], 8)).toBe('settings');
});

test('two outputs are told apart by their first different line', () => {
  const note = (first: string, second: string) => differenceNote(Buffer.from(first), Buffer.from(second));
  expect(note('a\nseed 1\nb', 'a\nseed 2\nb')).toBe(
    '\nLine 2 of its output was "seed 1", and then "seed 2".',
  );
  expect(note('a', 'a\nb')).toBe('\nLine 2 of its output was "", and then "b".');
  expect(note('a\n', 'a\n')).toBe('');
});
