import { printable } from './format.js';
import { alignedCells, type Document, type Table } from './tables/table.js';

const ENTITIES: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;' };

/** Brackets stay readable: without a parenthesis after them they make no link. */
function escapeMarkdown(text: string): string {
  return printable(text)
    .replace(/[\\`*_|~$#@]|(?<=\])[(:]/g, '\\$&')
    .replace(/[<>&]/g, (character) => ENTITIES[character] ?? character);
}

function markdownTable(table: Table): string {
  const [heading = [], ...rows] = alignedCells(table, escapeMarkdown);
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
