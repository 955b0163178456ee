/** A guest's output as lines, without those that `output: differs` is told to ignore. */
import { stripVTControlCharacters } from 'node:util';
import { matchesWildcards } from '../../../support/wildcards.js';
import type { OutputDifference } from '../../types.js';
import type { Rule } from './schema.js';

interface Line {
  /** From 1, counting the ignored lines too. */
  number: number;
  /** Its bytes with the line break, one character for each, so that no two byte sequences look alike. */
  bytes: string;
}

const textOf = (bytes: string): string => Buffer.from(bytes, 'latin1').toString();

export function comparedLines(output: Buffer, ignore: Rule['ignore'] = []): Line[] {
  const patterns = [ignore].flat().map((text) => `*${text.replace(/[\r\n]/g, '')}*`);
  const isIgnored = (bytes: string): boolean => {
    const text = stripVTControlCharacters(textOf(bytes));
    return patterns.some((pattern) => matchesWildcards(pattern, text));
  };
  const lines = output.toString('latin1').match(/[^\n]*\n|[^\n]+/g) ?? [];
  return lines
    .map((bytes, index) => ({ number: index + 1, bytes }))
    .filter(({ bytes }) => patterns.length === 0 || !isIgnored(bytes));
}

/** Null if the outputs differ in no line that counts. */
export function firstOutputDifference(
  found: Buffer,
  golden: Buffer,
  rules: readonly Rule[],
): OutputDifference | null {
  const ignore = rules.find(({ output }) => output)?.ignore;
  const [ours, theirs] = [comparedLines(found, ignore), comparedLines(golden, ignore)];
  const index = [...ours, undefined].findIndex((line, at) => line?.bytes !== theirs[at]?.bytes);
  if (index < 0) return null;
  const [one, other] = [ours[index], theirs[index]];
  return {
    line: (one ?? other)?.number ?? 1,
    found: one ? textOf(one.bytes) : null,
    golden: other ? textOf(other.bytes) : null,
  };
}
