/** Gives a value the type that its schema wants, where the user can have meant only one thing. */
import type { z } from 'zod';
import { readNumber, readSwitch } from './typed-values.js';
import { type DataPath, valueAt, type YamlDocument } from './yaml-document.js';

type MendableIssue = z.core.$ZodIssue;

/** The issue and, for a union, those of all its alternatives, each with its full path. */
export function withAlternatives(issue: MendableIssue): MendableIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  return issue.errors
    .flat()
    .flatMap((inner) => withAlternatives({ ...inner, path: [...issue.path, ...inner.path] }));
}

/** One value where a list is wanted is a list of one. `lock, fs` is a list of two, but `f<int,int>` and text in quotes are not. */
function asList(document: YamlDocument, path: DataPath): unknown[] {
  const value = valueAt(document.data, path);
  if (typeof value !== 'string' || document.isQuoted(path) || /[<(]/.test(value)) return [value];
  return /^[^\s,]+(\s*,\s*[^\s,]+)+$/.test(value.trim()) ? value.trim().split(/\s*,\s*/) : [value];
}

/** `cpu: 486` is text, `seed: "7"` and `samples: 10k` are numbers, and `SuperGlue` is the word `superglue`. */
function intendedScalar(document: YamlDocument, issue: MendableIssue): unknown {
  const value = valueAt(document.data, issue.path);
  const text = document.spelling(issue.path) ?? value;
  if (typeof text !== 'string') return undefined;
  if (issue.code === 'invalid_value') {
    return issue.values.find(
      (known) => known !== value && String(known).toLowerCase() === text.trim().toLowerCase(),
    );
  }
  if (issue.code !== 'invalid_type' || issue.expected === typeof value) return undefined;
  if (issue.expected === 'number') return readNumber(text);
  if (issue.expected === 'boolean') return readSwitch(text);
  return issue.expected === 'string' ? text : undefined;
}

/** Changes the document's data so that the issue goes away. False if there is no sure way. */
export function mend(document: YamlDocument, issue: MendableIssue, mended: Set<string>): boolean {
  const value = valueAt(document.data, issue.path);
  // Each place is changed once, so that two alternatives of a union cannot undo each other.
  const place = JSON.stringify(issue.path);
  if (issue.path.length === 0 || value === undefined || mended.has(place)) return false;
  const candidates = withAlternatives(issue).filter(({ path }) => path.length === issue.path.length);
  const scalar = candidates.map((each) => intendedScalar(document, each)).find((each) => each !== undefined);
  const wantsList = candidates.some((each) => each.code === 'invalid_type' && each.expected === 'array');
  if (scalar !== undefined) document.set(issue.path, scalar);
  else if (wantsList && value !== null) document.replaceByList(issue.path, asList(document, issue.path));
  else return false;
  mended.add(place);
  return true;
}

/** Those of the paths at which the schema takes whole numbers only. It is asked by giving it a fraction at each. */
export function wholeNumberPaths(document: YamlDocument, schema: z.ZodType, paths: DataPath[]): DataPath[] {
  if (paths.length === 0) return [];
  const values = paths.map((path) => valueAt(document.data, path) as number);
  paths.forEach((path, index) => void document.set(path, Math.floor(values[index] as number) + 0.5));
  const issues = schema.safeParse(document.data).error?.issues ?? [];
  paths.forEach((path, index) => void document.set(path, values[index]));
  const refused = issues
    .flatMap(withAlternatives)
    .filter((issue) => issue.code === 'invalid_type' && issue.expected === 'int')
    .map(({ path }) => JSON.stringify(path));
  return paths.filter((path) => refused.includes(JSON.stringify(path)));
}
