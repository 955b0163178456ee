import { availableParallelism } from 'node:os';
import { InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { CAMPAIGN_LIMITS } from '../../campaign/limits.js';
import { UserError } from '../../support/errors.js';
import { describeUnknown } from '../../support/suggest.js';
import { ambiguityOf, readNumber } from '../../support/typed-values.js';

/** An option's parser for a whole number in a range, written as in a campaign file: `1000`, `1_000` or `1k`. */
export function integer(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = readNumber(text) ?? Number.NaN;
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(
      `${ambiguityOf(text) ?? `Expected a whole number from ${min} to ${max}`}.`,
    );
  };
}

/** An option's parser for a value that a campaign file can have too, by that key's schema. */
export function parserOf<Value>(schema: z.ZodType<Value>): (text: string) => Value {
  return (text) => {
    const { data, error } = schema.safeParse(text);
    if (error) throw new InvalidArgumentError(`${error.issues[0]?.message.replace(/^e/, 'E')}.`);
    return data;
  };
}

export const seconds: (text: string) => number = integer(1, CAMPAIGN_LIMITS.seconds);

export function jobsOption(): Option {
  return new Option('--jobs <n>', 'QEMU instances at once')
    .argParser(integer(1, CAMPAIGN_LIMITS.jobs))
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
