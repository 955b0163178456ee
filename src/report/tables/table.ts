import { printable } from '../format.js';

/** Plain text throughout: each format escapes it in its own way. */
export interface Table {
  title: string;
  columns: { label: string; numeric: boolean; code?: true }[];
  rows: string[][];
  notes: string[];
}

export interface Document {
  title: string;
  /** Paragraphs before and after the tables. */
  lead: string[];
  tables: Table[];
  notes: string[];
}

/** A `code` column holds commands or source text, which Markdown and HTML set as code. */
export type Column<Item> = [label: string, show: (item: Item) => string, style?: 'code'];

/** The `names` columns are set to the left, and the `numbers` after them to the right. */
export function tabulate<Item>(
  title: string,
  items: readonly Item[],
  names: readonly Column<Item>[],
  numbers: readonly Column<Item>[] = [],
  notes: string[] = [],
): Table {
  const columns = [...names, ...numbers];
  return {
    title,
    columns: columns.map(([label, , style], index) => ({
      label,
      numeric: index >= names.length,
      ...(style && { code: true }),
    })),
    rows: items.map((item) => columns.map(([, show]) => show(item))),
    notes,
  };
}

export function when<Item>(condition: boolean, ...items: NoInfer<Item>[]): Item[] {
  return condition ? items : [];
}

/** The heading and the rows, each cell escaped and then padded to its column's width. */
export function alignedCells(table: Table, show: (text: string) => string, showCode = show): string[][] {
  const lines = [
    table.columns.map(({ label }) => show(label)),
    ...table.rows.map((row) =>
      row.map((cell, index) => (table.columns[index]?.code ? showCode : show)(cell)),
    ),
  ];
  const widths = table.columns.map((_, index) =>
    lines.reduce((width, line) => Math.max(width, line[index]?.length ?? 0), 0),
  );
  return lines.map((line) =>
    line.map((cell, index) =>
      cell[table.columns[index]?.numeric ? 'padStart' : 'padEnd'](widths[index] ?? 0),
    ),
  );
}

/** The columns alone, without the title and notes. */
export function textTable(table: Table): string {
  return alignedCells(table, printable)
    .map((line) => line.join('  ').trimEnd())
    .join('\n');
}

function wrap(text: string): string {
  return printable(text)
    .replace(/(.{1,110})(?: +|$)/g, '$1\n')
    .trimEnd();
}

export function renderText({ title, lead, tables, notes }: Document): string {
  const blocks = [
    [title, ...lead.slice(0, 1)].map(wrap),
    lead.slice(1).map(wrap),
    ...tables.map((table) => [printable(table.title), textTable(table), ...table.notes.map(wrap)]),
    notes.map(wrap),
  ];
  return `${blocks
    .filter((block) => block.length > 0)
    .map((block) => block.join('\n'))
    .join('\n\n')}\n`;
}
