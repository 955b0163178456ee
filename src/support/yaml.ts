/** Reads a user's YAML or JSON file against a zod schema. Each problem gets its line, and a misspelling a suggestion. */
import type { z } from 'zod';
import { UserError } from './errors.js';
import { describeUnknown } from './suggest.js';
import { readText } from './text.js';
import { type DataPath, parseYamlDocument, YAML_LIMITS, type YamlDocument } from './yaml-document.js';

type Issue = z.core.$ZodIssue;

const MAX_PROBLEMS = 10;
const KINDS: Record<string, string> = {
  object: 'keys with values',
  record: 'keys with values',
  array: 'a list',
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
};

function show(value: unknown): string {
  if (value === null || value === undefined) return 'nothing';
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'keys with values';
  return typeof value === 'string' ? JSON.stringify(value.slice(0, 80)) : String(value);
}

/** Messages say what was expected and what came. A schema's own message wins over these. */
function explain(issue: z.core.$ZodRawIssue): string | undefined {
  const got = show(issue.input);
  switch (issue.code) {
    case 'unrecognized_keys': {
      const known = Object.keys((issue.inst as z.ZodObject | undefined)?.shape ?? {});
      return issue.keys.map((key) => describeUnknown('key', key, known)).join('\n');
    }
    case 'invalid_value':
      return typeof issue.input === 'string'
        ? describeUnknown('value', issue.input, issue.values.map(String))
        : `expected one of ${issue.values.join(', ')}, got ${got}`;
    case 'invalid_type':
      return `expected ${KINDS[issue.expected] ?? issue.expected}, got ${got}`;
    case 'too_big':
    case 'too_small': {
      const [side, bound] =
        issue.code === 'too_big' ? ['at most', issue.maximum] : ['at least', issue.minimum];
      if (issue.origin !== 'array' && issue.origin !== 'string') {
        return issue.inclusive === false ? undefined : `expected ${side} ${bound}, got ${got}`;
      }
      if (issue.code === 'too_small' && bound === 1) return 'must not be empty';
      return `expected ${side} ${bound} ${issue.origin === 'array' ? 'entries' : 'characters'}`;
    }
    default:
      return undefined;
  }
}

/** Of a union's alternatives, reports the one that the user most nearly wrote. */
function flatten(issues: readonly Issue[], above: DataPath = []): Issue[] {
  return issues.flatMap((issue) => {
    const path = [...above, ...issue.path];
    if (issue.code !== 'invalid_union') return [{ ...issue, path }];
    const alternatives = issue.errors.map((errors) => flatten(errors, path));
    const near = alternatives.filter((errors) => errors.some((error) => !isOtherKind(error, path)));
    return near.sort((a, b) => mistakes(a) - mistakes(b))[0] ?? [{ ...issue, path }];
  });
}

function mistakes(issues: readonly Issue[]): number {
  return issues.reduce(
    (sum, issue) => sum + (issue.code === 'unrecognized_keys' ? 2 * issue.keys.length : 1),
    0,
  );
}

function isOtherKind(issue: Issue, path: DataPath): boolean {
  return (
    ['invalid_type', 'invalid_value', 'invalid_union'].includes(issue.code) &&
    issue.path.length === path.length
  );
}

function valueAt(data: unknown, path: DataPath): unknown {
  return path.reduce(
    (value, step) => (value as Record<PropertyKey, unknown> | null | undefined)?.[step],
    data,
  );
}

/** What the user can only have meant: `cpu: 486` is text, `seed: "7"` a number, and `SuperGlue` the word `superglue`. */
function intended(document: YamlDocument, issue: Issue): unknown {
  const value = valueAt(document.data, issue.path);
  const word = typeof value === 'string' ? value.trim().toLowerCase() : '';
  if (issue.code === 'invalid_union') {
    const guesses = issue.errors.flatMap((errors) => flatten(errors, issue.path));
    return guesses.map((guess) => intended(document, guess)).find((guess) => guess !== undefined);
  }
  if (issue.code === 'invalid_value')
    return issue.values.find((known) => String(known).toLowerCase() === word);
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.expected === 'number') return /^(\d+(\.\d+)?|0x[\da-f]+)$/.test(word) ? Number(word) : undefined;
  const isGuessedType = typeof value === 'number' || typeof value === 'boolean';
  return issue.expected === 'string' && isGuessedType
    ? (document.spelling(issue.path) ?? String(value))
    : undefined;
}

function mend(document: YamlDocument, issue: Issue): boolean {
  const key = issue.path.at(-1);
  const value = intended(document, issue);
  if (key === undefined || value === undefined) return false;
  (valueAt(document.data, issue.path.slice(0, -1)) as Record<PropertyKey, unknown>)[key] = value;
  return true;
}

function describeIssue(document: YamlDocument, issue: Issue): string[] {
  const problem = (path: DataPath, named: DataPath, message: string): string => {
    const name = named.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`)).join('');
    return `${document.locate(path)}: ${name ? `${name.replace(/^\./, '')}: ` : ''}${message}`;
  };
  const { path, message } = issue;
  if (issue.code === 'unrecognized_keys') {
    const messages = message.split('\n');
    return issue.keys
      .slice(0, MAX_PROBLEMS)
      .map((key, index) => problem([...path, key], path, messages[index] ?? message));
  }
  if (issue.code !== 'custom' && path.length > 0 && valueAt(document.data, path) === undefined) {
    return [problem(path, path.slice(0, -1), `the key "${String(path.at(-1))}" is missing`)];
  }
  return [
    problem(path, path, issue.code === 'invalid_key' ? (issue.issues[0]?.message ?? message) : message),
  ];
}

/** `file` only names the text in messages. */
export function parseYaml<Schema extends z.ZodType>(
  text: string,
  file: string,
  schema: Schema,
): z.output<Schema> {
  const document = parseYamlDocument(text, file);
  if (document.data === null) throw new UserError(`${file} is empty`);
  for (let pass = 0; ; pass++) {
    const result = schema.safeParse(document.data, { error: explain });
    if (result.success) return result.data;
    const issues = flatten(result.error.issues);
    if (pass < 2 && issues.filter((issue) => mend(document, issue)).length > 0) continue;
    // A misspelt key comes first, as it is usually the reason that another is missing.
    const misspelt = (issue: Issue): number => Number(issue.code === 'unrecognized_keys');
    const first = issues.sort((a, b) => misspelt(b) - misspelt(a)).slice(0, MAX_PROBLEMS);
    throw new UserError(
      first
        .flatMap((issue) => describeIssue(document, issue))
        .slice(0, MAX_PROBLEMS)
        .join('\n'),
    );
  }
}

export function readYaml<Schema extends z.ZodType>(file: string, schema: Schema): z.output<Schema> {
  return parseYaml(readText(file, YAML_LIMITS.bytes), file, schema);
}
