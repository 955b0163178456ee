/** Reads a user's YAML or JSON file against a zod schema. Each problem gets its line, and a misspelling a suggestion. */
import type { z } from 'zod';
import { UserError } from './errors.js';
import { describeUnknown } from './suggest.js';
import { readText } from './text.js';
import { ambiguityOf } from './typed-values.js';
import {
  type DataPath,
  parseYamlDocument,
  valueAt,
  YAML_LIMITS,
  type YamlDocument,
} from './yaml-document.js';
import { mend, wholeNumberPaths, withAlternatives } from './yaml-mend.js';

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
      if (issue.expected === 'string' && Array.isArray(issue.input)) {
        return 'expected text, got a list; text that starts with [ needs quotes';
      }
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

/** The paths of the numbers whose spelling could mean two things. */
function ambiguousNumbers(document: YamlDocument, path: DataPath = []): DataPath[] {
  const value = valueAt(document.data, path);
  if (typeof value === 'number') return ambiguityOf(document.spelling(path) ?? '') ? [path] : [];
  if (typeof value !== 'object' || value === null) return [];
  const steps = Array.isArray(value) ? [...value.keys()] : Object.keys(value);
  return steps.flatMap((step) => ambiguousNumbers(document, [...path, step]));
}

/** `10.000` is refused where a whole number is wanted. Where a fraction may stand, the point is a decimal point. */
function ambiguities(document: YamlDocument, schema: z.ZodType): Issue[] {
  return wholeNumberPaths(document, schema, ambiguousNumbers(document)).map((path) => ({
    code: 'custom',
    path: [...path],
    message: ambiguityOf(document.spelling(path) ?? '') ?? '',
  }));
}

/** Text such as `10,000` that was not taken for a number gets the reason, in place of "expected a number". */
function withReason(document: YamlDocument, issue: Issue): Issue {
  const wantsNumber = withAlternatives(issue).some(
    (each) => each.code === 'invalid_type' && ['number', 'int'].includes(each.expected),
  );
  const text = document.spelling(issue.path) ?? valueAt(document.data, issue.path);
  const reason = wantsNumber && typeof text === 'string' && ambiguityOf(text);
  return reason ? { ...issue, message: reason } : issue;
}

/** `targets[0].name`. */
function nameOf(path: DataPath): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return steps.join('').replace(/^\./, '');
}

function describeIssue(document: YamlDocument, issue: Issue): string[] {
  const problem = (path: DataPath, named: DataPath, message: string): string => {
    const name = nameOf(named);
    return `${document.locate(path)}: ${name ? `${name}: ` : ''}${message}`;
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
  const mended = new Set<string>();
  for (;;) {
    const result = schema.safeParse(document.data, { error: explain });
    const found = flatten(result.error?.issues ?? []);
    if (found.filter((issue) => mend(document, issue, mended)).length > 0) continue;
    const issues = result.success
      ? ambiguities(document, schema)
      : found.map((issue) => withReason(document, issue));
    if (result.success && issues.length === 0) return result.data;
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

/** Checks a value that a program passed, in the same words. `name` is what the program calls it. */
export function checkArgument<Schema extends z.ZodType>(
  name: string,
  value: unknown,
  schema: Schema,
): z.output<Schema> {
  const result = schema.safeParse(value, { error: explain });
  if (result.success) return result.data;
  const problems = flatten(result.error.issues, [name]).slice(0, MAX_PROBLEMS);
  throw new UserError(problems.map(({ path, message }) => `${nameOf(path)}: ${message}`).join('\n'));
}

export function readYaml<Schema extends z.ZodType>(file: string, schema: Schema): z.output<Schema> {
  return parseYaml(readText(file, YAML_LIMITS.bytes), file, schema);
}
