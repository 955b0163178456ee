import { printable } from '../format.js';
import type { Table } from '../tables/table.js';

/** Text that is already HTML. Anything else put into a template is escaped. */
export class Markup {
  constructor(readonly source: string) {}
}

/** A part of the page, with an entry in its menu. */
export interface Section {
  id: string;
  title: string;
  /** Null where the run has nothing to show. */
  content: Markup | null;
}

type Content = Markup | string | number | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === 'object') return content.map(render).join('');
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Serves for XML too. */
export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, index) => part + render(contents[index] ?? '')).join(''));
}

/** With no `<` in it, nothing in it can end a script element. */
export function scriptJson(value: unknown): string {
  return JSON.stringify(value).replaceAll('<', '\\u003c');
}

/** Data for the page's script. */
export function dataElement(value: unknown): Markup {
  return markup`<script type="application/json">${new Markup(scriptJson(value))}</script>`;
}

export function note(text: string): Markup {
  return markup`<p class="note">${text}</p>`;
}

/** Nothing for a table with no rows. */
export function htmlTable({ title, columns, rows, notes }: Table): Markup {
  if (rows.length === 0) return markup``;
  const align = (index: number): Markup => (columns[index]?.numeric ? markup` class="number"` : markup``);
  const heading = columns.map(({ label }, index) => markup`<th scope="col"${align(index)}>${label}</th>`);
  const body = rows.map(
    (row) =>
      markup`<tr>${row.map((cell, index) => markup`<td${align(index)} data-label="${columns[index]?.label ?? ''}">${columns[index]?.code ? markup`<code>${cell}</code>` : cell}</td>`)}</tr>\n`,
  );
  return markup`<h3>${title}</h3>
<div class="scroll" tabindex="0"><table aria-label="${title}"><thead><tr>${heading}</tr></thead><tbody>\n${body}</tbody></table></div>
${notes.map(note)}`;
}

export function folded(summary: string, content: Content): Markup {
  return markup`<details><summary>${summary}</summary>${content}</details>`;
}
