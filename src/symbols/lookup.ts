/** Finds what a user means by a name or a pattern. */
import { posix } from 'node:path';
import { UserError } from '../support/errors.js';
import type { Elf } from './elf.js';
import { type Named, namesOf } from './names.js';

const SOURCE_FILE = /^(.+\.\w+):(?!:)\s*(.+)$/;

const withoutSpaces = (text: string): string => text.replace(/\s+/g, '');

function withoutTemplates(name: string): string {
  const shorter = name.replace(/(?<=\w)(::)?<[^<>]*>/g, '');
  return shorter === name ? name : withoutTemplates(shorter);
}

export const isPattern = (text: string): boolean => /[*?]/.test(text);

/** `*` stands for any characters, and `?` for one. */
function patternOf(text: string): RegExp {
  const parts = [...text.replace(/\*+/g, '*')].map((character) =>
    character === '*' ? '.*' : character === '?' ? '.' : character.replace(/[\\^$.+()[\]{}|]/, '\\$&'),
  );
  return new RegExp(`^${parts.join('')}$`);
}

/** A file is named by its path, or by the last parts of it. */
function isFrom(written: string): (named: Named) => boolean {
  const path = posix.normalize(written);
  const pattern = patternOf(posix.isAbsolute(path) ? path : `*/${path}`);
  return ({ files }) => files.some((file) => pattern.test(posix.isAbsolute(file) ? file : `/${file}`));
}

export interface NameLookup {
  found: Named[];
  /** Whether the text was taken as a pattern, so that it may well mean many functions. */
  pattern: boolean;
}

/**
 * `text` is `NAME` or `SOURCE-FILE:NAME`. The first of these readings that finds something counts: a symbol or a
 * name in the source, a C++ signature, a name without its template arguments or outer namespaces, a pattern.
 */
export function lookUp(elves: readonly Elf[], text: string): NameLookup & { owners: Map<Named, Elf> } {
  const [, file, name = text] = SOURCE_FILE.exec(text) ?? [];
  const owners = new Map(elves.flatMap((elf) => namesOf(elf).all.map((named) => [named, elf] as const)));
  const candidates = [...owners.keys()].filter(file ? isFrom(file) : () => true);
  const tight = withoutSpaces(name);
  const pattern = patternOf(name);
  const readings: ((named: Named) => boolean)[] = [
    (named) => named.raw === name || named.name === name,
    (named) => withoutSpaces(named.signature) === tight,
    (named) =>
      [named.name, withoutTemplates(named.name), named.signature].some((each) =>
        `::${withoutSpaces(each)}`.endsWith(`::${tight}`),
      ),
    (named) => isPattern(name) && (pattern.test(named.name) || pattern.test(named.raw)),
  ];
  for (const reading of readings) {
    const found = candidates.filter(reading);
    if (found.length > 0)
      return { found, owners, pattern: reading === readings.at(-1) || isPattern(file ?? '') };
  }
  for (const { unplaced } of elves) {
    if (unplaced && [...unplaced.symbols, ...unplaced.sections].includes(name))
      throw new UserError(`"${name}" has no address: ${unplaced.explanation}`);
  }
  return { found: [], owners, pattern: isPattern(text) };
}
