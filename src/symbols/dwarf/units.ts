/** The functions of a compilation unit, with their inlined copies, and its source lines. */
import type { Span } from '../../support/spans.js';
import { AT, type OpenUnit } from './entries.js';
import { type LineTable, readLineTable, within } from './line-table.js';
import { UnitTables } from './unit-tables.js';

/** A function's declaration, its body, or an inlined copy of it. */
export interface FunctionEntry {
  name: string | undefined;
  linkageName: string | undefined;
  file: string | undefined;
  line: number | undefined;
  /** The offset of the entry that holds what this one leaves out. */
  origin: number | undefined;
  spans: Span[];
  /** For an inlined copy, the body or the copy that it was inlined into. */
  caller: FunctionEntry | undefined;
}

export interface CompilationUnit {
  path: string;
  lines: LineTable;
  /** By offset in `.debug_info`. */
  functions: Map<number, FunctionEntry>;
}

const TAG = { inlined: 0x1d, subprogram: 0x2e };

/** Where the compiler wrote the split unit that a skeleton stands for. Undefined for any other unit. */
export function splitFileOf(unit: OpenUnit): { folder: string; name: string } | undefined {
  const tables = new UnitTables(unit);
  const name = tables.text(unit.root.get(AT.splitName) ?? unit.root.get(AT.oldSplitName));
  return name === undefined ? undefined : { folder: tables.text(unit.root.get(AT.folder)) ?? '', name };
}

/** If `linked` is a skeleton, it has only the lines, and `split` has the functions. */
export function readUnit(linked: OpenUnit, split?: OpenUnit): CompilationUnit {
  const linkedTables = new UnitTables(linked);
  const tables = split ? new UnitTables(split, linkedTables) : linkedTables;
  const unit = split ?? linked;
  const home = linkedTables.text(linked.root.get(AT.folder)) ?? tables.text(unit.root.get(AT.folder)) ?? '';
  const lines = linked.root.has(AT.lines)
    ? readLineTable(linked, Number(linked.root.get(AT.lines)), home)
    : { files: [], sequences: [] };
  const functions = new Map<number, FunctionEntry>();
  /** For each entry whose children are being read, the innermost function around them. */
  const open: (FunctionEntry | undefined)[] = [];
  for (const entry of unit.entries()) {
    if (!entry) {
      open.pop();
      continue;
    }
    const { tag, attributes, hasChildren, offset } = entry;
    if (tag === TAG.subprogram || tag === TAG.inlined) {
      const origin = attributes.get(AT.origin) ?? attributes.get(AT.specification);
      functions.set(offset, {
        name: tables.text(attributes.get(AT.name)),
        linkageName: tables.text(attributes.get(AT.linkageName) ?? attributes.get(AT.oldLinkageName)),
        file: lines.files[Number(attributes.get(AT.file))],
        line: attributes.has(AT.line) ? Number(attributes.get(AT.line)) : undefined,
        origin: typeof origin === 'number' ? origin : undefined,
        spans: tables.spans(attributes),
        caller: tag === TAG.inlined ? open.at(-1) : undefined,
      });
    }
    if (hasChildren) open.push(functions.get(offset) ?? open.at(-1));
  }
  return { path: within(home, tables.text(unit.root.get(AT.name)) ?? ''), lines, functions };
}
