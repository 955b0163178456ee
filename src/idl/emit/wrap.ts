/** Breaks long lines of C where a person would. */

export const COLUMNS = 100;

/** Lines that hang under a bracket further right than this would have too little room. */
const DEEPEST_HANG = 56;

/** Where a line may break, loosest first. The break comes at the end of the match. */
const BREAKS: readonly RegExp[] = [/; /y, /, /y, / (?=\? )/y, / (?=: )/y, /\|\| /y, /&& /y, / [-+*!=<>]=? /y];

interface LineBreak {
  at: number;
  /** The lower the better: outside brackets, and at a loose operator. */
  cost: number;
  /** The columns of the brackets that are open here. */
  open: number[];
}

function breaksIn(line: string, inherited: number[]): LineBreak[] {
  const open = [...inherited];
  const found: LineBreak[] = [];
  const margin = line.search(/\S/);
  for (let at = margin; at < line.length && !line.startsWith('/*', at); at++) {
    const mark = line[at] as string;
    if ('([{'.includes(mark)) open.push(at + 1);
    if (')]}'.includes(mark)) open.pop();
    // As a last resort, a call's arguments start on the next line.
    if (mark === '(' && /\w/.test(line[at - 1] ?? '') && line[at + 1] !== ')')
      found.push({ at: at + 1, cost: 1000 + open.length, open: [...open.slice(0, -1), COLUMNS] });
    for (const [rank, pattern] of BREAKS.entries()) {
      pattern.lastIndex = at;
      if (!pattern.test(line)) continue;
      const end = pattern.lastIndex;
      // After an assignment the value takes the next line, but only if it then needs no other break.
      const isAssignment = open.length === 0 && line.startsWith(' = ', at);
      const cost = isAssignment
        ? margin + 4 + line.length - end <= COLUMNS
          ? 0
          : 500
        : open.length * 10 + rank;
      found.push({ at: end, cost, open: [...open] });
      break;
    }
  }
  return found;
}

function wrapCode(text: string): string[] {
  const margin = text.search(/\S/);
  const lines: string[] = [];
  let line = text;
  let open: number[] = [];
  while (line.length > COLUMNS) {
    const hangOf = ({ open }: LineBreak): number => {
      const column = open.at(-1);
      if (column !== undefined && column <= DEEPEST_HANG) return column;
      if (column === undefined && text.startsWith('return ', margin)) return margin + 7;
      return (open.findLast((each) => each <= DEEPEST_HANG) ?? margin) + 4;
    };
    const useful = breaksIn(line, open).filter((each) => hangOf(each) < each.at && each.at < line.length);
    const fitting = useful.filter(({ at }) => line.slice(0, at).trimEnd().length <= COLUMNS);
    const best = fitting.toReversed().sort((a, b) => a.cost - b.cost)[0] ?? useful[0];
    if (!best) break;
    lines.push(line.slice(0, best.at).trimEnd());
    line = ' '.repeat(hangOf(best)) + line.slice(best.at);
    open = best.open;
  }
  return [...lines, line];
}

function fill(text: string, room: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < room) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** A comment on one line if it fits, and otherwise a block. */
export function comment(lines: readonly string[], margin = ''): string[] {
  const single = `${margin}/* ${lines[0]} */`;
  if (lines.length === 0) return [];
  if (lines.length === 1 && single.length <= COLUMNS) return [single];
  // A paragraph is filled afresh only if one of its lines is too long, so that a list stays a list.
  const room = COLUMNS - margin.length - 3;
  const paragraphs = lines.join('\n').split(/\n(?=\n)|(?<=\n)\n/);
  const filled = paragraphs.flatMap((paragraph) => {
    const own = paragraph.split('\n');
    return own.some(({ length }) => length > room) ? fill(own.join(' '), room) : own;
  });
  return [`${margin}/*`, ...filled.map((line) => `${margin} * ${line}`.trimEnd()), `${margin} */`];
}

export function wrap(line: string): string[] {
  if (line.length <= COLUMNS || /^\s*(#|\* )/.test(line)) return [line];
  const [, margin = '', code, note] = /^(\s*)(.*?) ?\/\* (.*) \*\/$/.exec(line) ?? [];
  if (note === undefined) return wrapCode(line);
  return [...comment([note], margin), ...(code ? wrapCode(margin + code) : [])];
}
