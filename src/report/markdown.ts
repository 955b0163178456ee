import { printable } from './format.js';
import { alignedCells, type Document, type Table } from './tables/table.js';

const ENTITIES: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;' };

/** Brackets stay readable: without a parenthesis after them they make no link. */
function escapeMarkdown(text: string): string {
  return printable(text)
    .replace(/[\\`*_|~$#@]|(?<=\])[(:]/g, '\\$&')
    .replace(/[<>&]/g, (character) => ENTITIES[character] ?? character);
}

/** A table is split at its bars before its code spans are read, so a bar is escaped even in one. */
function codeSpan(text: string): string {
  if (text.trim() === '') return '';
  // Renderers disagree about a backslash before an escaped bar, and one would end the cell there.
  if (text.includes('\\|')) return escapeMarkdown(text);
  const longest = Math.max(0, ...(text.match(/`+/g) ?? []).map(({ length }) => length));
  const [fence, space] = ['`'.repeat(longest + 1), longest > 0 ? ' ' : ''];
  return `${fence}${space}${printable(text).replaceAll('|', '\\|')}${space}${fence}`;
}

function markdownTable(table: Table): string {
  const [heading = [], ...rows] = alignedCells(table, escapeMarkdown, codeSpan);
  const rule = heading.map(
    (cell, index) => '-'.repeat(Math.max(cell.length - 1, 2)) + (table.columns[index]?.numeric ? ':' : '-'),
  );
  return [heading, rule, ...rows].map((line) => `| ${line.join(' | ')} |`).join('\n');
}

export function renderMarkdown({ title, lead, tables, notes }: Document): string {
  const blocks = [
    `# ${escapeMarkdown(title)}`,
    ...lead.map(escapeMarkdown),
    ...tables.flatMap((table) => [
      `## ${escapeMarkdown(table.title)}`,
      markdownTable(table),
      ...table.notes.map(escapeMarkdown),
    ]),
    ...(notes.length > 0 ? ['## Notes', notes.map((note) => `- ${escapeMarkdown(note)}`).join('\n')] : []),
  ];
  return `${blocks.join('\n\n')}\n`;
}
