/** Which comment describes which statement, so that the generated C can repeat it. */
import type { SourceSpan } from '../diagnostics.js';

/** Kept beside the model, so that two files which differ only in their comments have equal models. */
const attached = new WeakMap<object, string[]>();

export function attachComment<T extends object>(node: T, lines: string[] | undefined): T {
  if (lines?.length) attached.set(node, lines);
  return node;
}

/** The lines of the comment on an interface, a function or a declaration. */
export function commentOf(node: object): string[] {
  return attached.get(node) ?? [];
}

/** The text of a comment, without its marks and without whatever would disturb a C compiler. */
function linesOf(comment: string): string[] {
  const body = comment.startsWith('//') ? comment.replace(/^\/+/, '') : comment.replace(/^\/\*+|\*+\/$/g, '');
  const lines = body.split('\n').map((line, at) =>
    (at > 0 ? line.replace(/^\s*\*(?=\s|$)/, '') : line)
      .replace(/[\s\p{C}]+/gu, ' ')
      .replace(/(?<=\*)(?=\/)|(?<=\/)(?=\*)|(?<=\?)(?=\?)/g, ' ')
      .replace(/[\\ ]+$/, '')
      .trim(),
  );
  return lines.slice(lines.findIndex(Boolean), lines.findLastIndex(Boolean) + 1);
}

const endOf = ({ offset, length }: SourceSpan): number => offset + length;

/** Hands out each comment once. Ask for the statements in the order of the file. */
export class CommentFinder {
  private next = 0;

  constructor(
    private readonly source: string,
    private readonly comments: readonly SourceSpan[],
  ) {}

  /** The comment that opens the file, unless it stands directly above `first`. */
  opening(first: SourceSpan | undefined): string[] {
    const [comment] = this.comments;
    if (!comment || this.source.slice(0, comment.offset).trim()) return [];
    const count = this.runFrom(0);
    if (first && this.touches(endOf(this.comments[count - 1] as SourceSpan), first.offset)) return [];
    this.next = count;
    return this.textOf(0, count);
  }

  /** The comments directly above a statement, and one that follows it on its last line. */
  around(statement: SourceSpan): string[] {
    const lines: string[] = [];
    while ((this.comments[this.next]?.offset ?? Infinity) < statement.offset) {
      const from = this.next;
      this.next = this.runFrom(from);
      if (this.touches(endOf(this.comments[this.next - 1] as SourceSpan), statement.offset))
        lines.push(...this.textOf(from, this.next));
    }
    while ((this.comments[this.next]?.offset ?? Infinity) < endOf(statement)) this.next++;
    const after = this.comments[this.next];
    if (after && /^[ \t]*$/.test(this.source.slice(endOf(statement), after.offset)))
      lines.push(...this.textOf(this.next, ++this.next));
    return lines;
  }

  /** Where the run of comments that starts at `from` ends: at a blank line or at code. */
  private runFrom(from: number): number {
    let to = from + 1;
    while (
      this.comments[to] &&
      this.touches(endOf(this.comments[to - 1] as SourceSpan), this.comments[to]?.offset)
    )
      to++;
    return to;
  }

  private touches(end: number, start = end): boolean {
    return end <= start && /^[^\S\n]*(\n[^\S\n]*)?$/.test(this.source.slice(end, start));
  }

  private textOf(from: number, to: number): string[] {
    return this.comments
      .slice(from, to)
      .flatMap((span) => linesOf(this.source.slice(span.offset, endOf(span))));
  }
}
