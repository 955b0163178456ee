import { printable } from './format.js';
import { alignedCells, type Document, type Table } from './tables/table.js';

/** A float cannot break across pages. */
const ROWS_A_TABLE = 40;
/** LaTeX holds only so many floats back, so a long report lets them out now and then. */
const FLOATS_HELD = 12;

const COMMANDS: Record<string, string> = {
  '\\': '\\textbackslash{}',
  '~': '\\textasciitilde{}',
  '^': '\\textasciicircum{}',
  '<': '\\textless{}',
  '>': '\\textgreater{}',
  '|': '\\textbar{}',
  '"': '\\texttt{"}',
  '`': '\\`{}',
  '±': '$\\pm$',
  '×': '$\\times$',
  '³': '$^3$',
};

/** Beyond these, pdflatex's default fonts have no glyph and stop with an error. */
const TYPESETTABLE = /[ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]/;

function escapeCharacter(character: string): string {
  if (COMMANDS[character]) return COMMANDS[character];
  if ('#$%&_{}'.includes(character)) return `\\${character}`;
  return TYPESETTABLE.test(character)
    ? character
    : `(U+${character.codePointAt(0)?.toString(16).toUpperCase()})`;
}

function escapeLatex(text: string): string {
  return (
    [...printable(text).normalize()]
      .map(escapeCharacter)
      .join('')
      .replace(/-(?=-)/g, '-{}')
      // At the start of a row these would be read as an argument of the command before.
      .replace(/^\s*[[*(]/, '{}$&')
  );
}

function floats(table: Table): string[] {
  const [heading, ...rows] = alignedCells(table, escapeLatex).map((line) => `${line.join(' & ')} \\\\`);
  return Array.from({ length: Math.ceil(rows.length / ROWS_A_TABLE) }, (_, part) =>
    [
      '\\begin{table}[!htbp]',
      '\\centering\\small',
      `\\caption{${escapeLatex(table.title)}${part > 0 ? ' (continued)' : ''}}\\smallskip`,
      '\\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{%',
      `\\begin{tabular}{${table.columns.map(({ numeric }) => (numeric ? 'r' : 'l')).join('')}}`,
      '\\toprule',
      heading,
      '\\midrule',
      ...rows.slice(part * ROWS_A_TABLE, (part + 1) * ROWS_A_TABLE),
      '\\bottomrule',
      '\\end{tabular}}',
      ...table.notes.map((note) => `\\par\\smallskip{\\footnotesize ${escapeLatex(note)}\\par}`),
      '\\end{table}',
    ].join('\n'),
  );
}

/** A whole document. Each table uses no macro of ours, so it can be pasted into another. */
export function renderLatex({ title, lead, tables, notes }: Document): string {
  const blocks = [
    [
      '% To use a table elsewhere, copy its environment and load booktabs and graphicx.',
      '\\documentclass{article}',
      '\\usepackage[margin=2cm]{geometry}',
      '\\usepackage{booktabs}',
      '\\usepackage{graphicx}',
      '\\setlength{\\parindent}{0pt}',
      '\\setlength{\\parskip}{4pt}',
      '\\begin{document}',
    ].join('\n'),
    `\\section*{${escapeLatex(title)}}`,
    ...[...lead, ...notes].map(escapeLatex),
    ...tables
      .flatMap(floats)
      .map((float, index) => ((index + 1) % FLOATS_HELD === 0 ? `${float}\n\\clearpage` : float)),
    '\\end{document}',
  ];
  return `${blocks.join('\n\n')}\n`;
}
