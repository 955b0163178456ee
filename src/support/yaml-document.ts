/** YAML (and so JSON) text to plain data that remembers where each part was written. */
import stripJsonComments from 'strip-json-comments';
import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  visit,
} from 'yaml';
import { messageOf, UserError } from './errors.js';

export const YAML_LIMITS = { bytes: 1 << 20, depth: 32, aliases: 1000, values: 100_000 } as const;

const TOO_DEEP: string = `nested more than ${YAML_LIMITS.depth} deep`;

/** For the parser's messages that speak of its own workings. */
const PLAINER: Record<string, string> = {
  BLOCK_AS_IMPLICIT_KEY: 'expected one key on this line; text that has ": " in it needs quotes',
  MULTIPLE_DOCS: 'expected one document, found a second',
  MULTILINE_IMPLICIT_KEY: 'expected "key: value" on this line',
  RESOURCE_EXHAUSTION: TOO_DEEP,
};

export type DataPath = readonly PropertyKey[];

export interface YamlDocument {
  data: unknown;
  /** `file:line:column` of the value at `path`, or of the nearest part above it that exists. */
  locate(path: DataPath): string;
  /** A number or a boolean as it was written: `1.10`, where the data holds 1.1. */
  spelling(path: DataPath): string | undefined;
  /** Whether the value was written in quotes. */
  isQuoted(path: DataPath): boolean;
  /** Changes a value in `data`. Its spelling stays. */
  set(path: DataPath, value: unknown): void;
  /** Changes a value in `data` to a list, whose first item takes over the spelling. */
  replaceByList(path: DataPath, items: unknown[]): void;
}

export function valueAt(data: unknown, path: DataPath): unknown {
  return path.reduce((value, step) => (value as Container | null | undefined)?.[step], data);
}

type Container = Record<PropertyKey, unknown>;
/** For each list or map of the data, the spellings of its values. */
type Spellings = Map<unknown, Map<string, string>>;

/** Stands for a scalar while aliases and merges are expanded, so that each copy keeps the spelling. */
class SpeltScalar {
  constructor(
    readonly value: unknown,
    readonly source: string,
  ) {}
}

type Refuse = (node: Node, problem: string) => never;

/** Bounds the document with its aliases expanded, before anything expands them. */
function checkNodes(root: unknown, refuse: Refuse): void {
  const anchored = new Map<string, number>();
  let aliases = 0;
  const measure = (node: unknown, depth: number): number => {
    if (!isNode(node)) return 0;
    if (depth > YAML_LIMITS.depth) refuse(node, TOO_DEEP);
    if (isAlias(node)) {
      if (++aliases > YAML_LIMITS.aliases) refuse(node, `more than ${YAML_LIMITS.aliases} aliases`);
      return (
        anchored.get(node.source) ??
        refuse(
          node,
          `*${node.source} names no complete anchor above it; text that starts with * needs quotes`,
        )
      );
    }
    // No Western word has such a run: it is another alphabet read as Latin-1, and which one cannot be known.
    if (isScalar(node) && /[\x80-\x9f]|[\xa1-\xff]{4}/.test(String(node.source))) {
      refuse(node, 'this text is in a legacy code page; save the file as UTF-8');
    }
    if (node.anchor) anchored.delete(node.anchor);
    let size = 1;
    if (isSeq(node)) for (const item of node.items) size += measure(item, depth + 1);
    if (isMap(node)) {
      // The parser's own check for repeated keys takes quadratic time.
      const keys = new Set<string>();
      for (const { key, value } of node.items) {
        if (!isScalar(key)) refuse(isNode(key) ? key : node, 'a key must be a plain word');
        if (keys.has(String(key.source))) refuse(key, `the key "${key.source}" is given twice`);
        keys.add(String(key.source));
        size += measure(value, depth + 1);
      }
    }
    if (size > YAML_LIMITS.values)
      refuse(node, `more than ${YAML_LIMITS.values} values, counting aliases in full`);
    if (node.anchor) anchored.set(node.anchor, size);
    return size;
  };
  measure(root, 0);
}

/** A number cannot hold a 64-bit address, so an integer that would be rounded stays text. */
function plainValue({ value, source }: SpeltScalar): unknown {
  if (typeof value !== 'bigint') return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : source;
}

/** The document as plain data in which nothing is shared, so that a change at one place stays there. */
function toData(document: Document, spellings: Spellings): unknown {
  visit(document, {
    Scalar(role, node) {
      // Only C's `NULL` can be text. Any other null means that nothing was given.
      const isSpelt = node.value === null ? node.source === 'NULL' : typeof node.value !== 'string';
      if (role !== 'key' && isSpelt) node.value = new SpeltScalar(node.value, String(node.source));
    },
  });
  const copy = (value: unknown): unknown => {
    if (value instanceof SpeltScalar) return plainValue(value);
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value);
    const copied = entries.map(([key, item]) => [key, copy(item)] as const);
    const container = Array.isArray(value) ? copied.map(([, item]) => item) : Object.fromEntries(copied);
    const spelt = entries.filter(([, item]) => item instanceof SpeltScalar);
    spellings.set(container, new Map(spelt.map(([key, { source }]) => [key, source])));
    return container;
  };
  return copy(document.toJS({ maxAliasCount: -1 }));
}

/** The node that was written for `path`, or the nearest above it. */
function find(document: Document, path: DataPath): unknown {
  let value: unknown = document.contents;
  let written = value;
  for (const step of path) {
    if (isAlias(value)) value = value.resolve(document);
    // One value that was written in place of a list is that list's item.
    if (typeof step === 'number' && !isSeq(value)) continue;
    const pair = isMap(value)
      ? value.items.find(({ key }) => isScalar(key) && key.source === step)
      : undefined;
    value = pair ? pair.value : isSeq(value) && typeof step === 'number' ? value.items[step] : undefined;
    written = pair?.key ?? value ?? written;
  }
  return written;
}

/** Blanks out JSON's `//` and block comments. In YAML the same characters can be part of a path, and stay. */
function withoutJsonComments(text: string, file: string): string {
  const stripped = stripJsonComments(text, { trailingCommas: true });
  if (/\.jsonc?$/i.test(file) && /^\s*\{\s*"/.test(stripped)) return stripped;
  try {
    JSON.parse(stripped);
    return stripped;
  } catch {
    return text;
  }
}

export function parseYamlDocument(text: string, file: string): YamlDocument {
  const lineCounter = new LineCounter();
  const at = (offset: number): string => {
    const { line, col } = lineCounter.linePos(offset);
    return `${file}:${line}:${col}`;
  };
  const atNode = (node: unknown): string => at((isNode(node) && node.range?.[0]) || 0);
  if (text.includes('\0')) throw new UserError(`${file} is not a text file`);
  // Text pasted from a web page is indented with no-break spaces, or still in its Markdown fence. DOS tools end a file with Ctrl-Z.
  const clean = text
    .replace(/^```\w* *(\n.*\n)```\s*$/s, '$1')
    .replace(/^[ \u00a0]+/gm, (indent) => ' '.repeat(indent.length))
    .replace(/:\u00a0/g, ': ')
    .replace(/\cZ$/, '');
  try {
    const options = { lineCounter, intAsBigInt: true, merge: true, uniqueKeys: false, prettyErrors: false };
    const document = parseDocument(withoutJsonComments(clean, file), { ...options, logLevel: 'error' });
    const [error] = [...document.errors, ...document.warnings];
    if (error) {
      throw new UserError(`${at(error.pos[0])}: ${PLAINER[error.code] ?? error.message}`);
    }
    checkNodes(document.contents, (node, problem) => {
      throw new UserError(`${atNode(node)}: ${problem}`);
    });
    const spellings: Spellings = new Map();
    const data = toData(document, spellings);
    const parentOf = (path: DataPath): Container => valueAt(data, path.slice(0, -1)) as Container;
    const spelling = (path: DataPath): string | undefined =>
      spellings.get(parentOf(path))?.get(String(path.at(-1)));
    const set = (path: DataPath, value: unknown): void => {
      parentOf(path)[path.at(-1) as PropertyKey] = value;
    };
    return {
      data,
      locate: (path) => atNode(find(document, path)),
      spelling,
      isQuoted(path) {
        const node = document.getIn(path, true);
        return isScalar(node) && node.type !== 'PLAIN';
      },
      set,
      replaceByList(path, items) {
        const source = spelling(path);
        if (source !== undefined) spellings.set(items, new Map([['0', source]]));
        spellings.get(parentOf(path))?.delete(String(path.at(-1)));
        set(path, items);
      },
    };
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`${file}: ${error instanceof RangeError ? TOO_DEEP : messageOf(error)}`);
  }
}
