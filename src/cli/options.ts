import { availableParallelism } from 'node:os';
import { InvalidArgumentError, Option } from 'commander';
import { UserError } from '../support/errors.js';
import { describeUnknown } from '../support/suggest.js';

/** An option's parser for a whole number in a range. */
export function integer(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = /^\s*(\d+|0x[\da-f]+)\s*$/i.test(text) ? Number(text) : Number.NaN;
    if (value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Expected a whole number from ${min} to ${max}.`);
  };
}

/** Up to the longest delay that a timer can hold, about 24 days. */
export const seconds: (text: string) => number = integer(1, 2_000_000);

export function jobsOption(): Option {
  return new Option('--jobs <n>', 'QEMU instances at once')
    .argParser(integer(1, 1024))
    .default(availableParallelism(), 'one for each processor');
}

/** An option's parser for `A,B`. Repeating the option adds to the list. */
export function commaList(text: string, previous: string[] = []): string[] {
  const items = text.split(',').map((item) => item.trim());
  if (items.every((item) => item === ''))
    throw new InvalidArgumentError('Expected names separated by commas.');
  return [...new Set([...previous, ...items.filter(Boolean)])];
}

/** An option's parser for `A,B` from a fixed vocabulary. */
export function choiceList(what: string, choices: readonly string[]): typeof commaList {
  return (text, previous) => {
    const items = commaList(text.toLowerCase(), previous);
    const wrong = items.find((item) => !choices.includes(item));
    if (wrong !== undefined) throw new UserError(describeUnknown(what, wrong, choices));
    return items;
  };
}

/** The text for `addHelpText('after', ...)`: each example is a command line and what it does. */
export function examples(...lines: [command: string, purpose: string][]): string {
  const width = Math.max(...lines.map(([command]) => command.length));
  return `\nExamples:\n${lines.map(([command, purpose]) => `  superglue ${command.padEnd(width)}  # ${purpose}`).join('\n')}`;
}
