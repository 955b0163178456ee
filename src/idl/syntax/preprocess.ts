/** Comments and `#` lines. What they remove becomes spaces, so every offset stays true. */
import type { Reporter, SourceSpan } from '../diagnostics.js';
import type { Word } from './ast.js';

export interface Macro {
  name: Word;
  body: Word;
}

interface Condition {
  span: SourceSpan;
  active: boolean;
  /** No later branch can be taken. */
  settled: boolean;
}

const blank = (text: string): string => ' '.repeat(text.length);

function removeComments(source: string, comments: SourceSpan[], report: Reporter): string {
  const pattern = /'[^'\n]'|"[^"\n]{0,256}"|\/\/[^\n]*|\/\*[\s\S]*?(\*\/|$)|\\[ \t]*\n|[\u200b\cZ]/g;
  return source.replace(pattern, (text: string, end: string | undefined, offset: number) => {
    if (end === '')
      report.add('syntax', { offset, length: 2 }, 'this comment never ends', 'close it with */');
    if (text.startsWith('/')) comments.push({ offset, length: text.length });
    return /^['"]/.test(text) ? text : blank(text);
  });
}

class Directives {
  readonly macros: Macro[] = [];
  readonly open: Condition[] = [];
  private readonly defined = new Set<string>();

  constructor(private readonly report: Reporter) {}

  get active(): boolean {
    return this.open.at(-1)?.active ?? true;
  }

  read(line: string, offset: number): void {
    const [head = '', keyword = ''] = /^\s*#\s*(\w*)\s*/.exec(line) ?? [];
    const rest = line.slice(head.length).trimEnd();
    const span = { offset: offset + line.indexOf('#'), length: head.trim().length };
    if (['if', 'ifdef', 'ifndef'].includes(keyword)) {
      const active = this.active && this.holds(keyword, rest, span);
      this.open.push({ span, active, settled: active || !this.active });
    } else if (['elif', 'else', 'endif'].includes(keyword)) {
      this.branch(keyword, rest, span);
    } else if (this.active && keyword === 'define') {
      this.define(rest, offset + head.length);
    } else if (this.active && keyword === 'undef') {
      this.defined.delete(rest);
    } else if (this.active && !['include', 'pragma', ''].includes(keyword)) {
      const hint = 'use #define, #undef, #include, #pragma, #if, #ifdef, #ifndef, #elif, #else or #endif';
      this.report.add('bad-directive', span, 'this directive is not supported', hint);
    }
  }

  private branch(keyword: string, rest: string, span: SourceSpan): void {
    const condition = this.open.at(-1);
    if (!condition) {
      this.report.add('bad-directive', span, `#${keyword} without #if`, 'remove it');
    } else if (keyword === 'endif') {
      this.open.pop();
    } else {
      condition.active = !condition.settled && (keyword === 'else' || this.holds('if', rest, span));
      condition.settled ||= condition.active;
    }
  }

  private holds(keyword: string, text: string, span: SourceSpan): boolean {
    if (keyword !== 'if') return this.defined.has(text) === (keyword === 'ifdef');
    if (/^\d+$/.test(text)) return Number(text) !== 0;
    const [, not, name] = /^(!?) ?defined[ (]+(\w+)[ )]*$/.exec(text.replace(/\s+/g, ' ')) ?? [];
    if (name) return this.defined.has(name) === !not;
    this.report.add(
      'bad-directive',
      span,
      'this condition is not supported',
      'use a number or [!]defined(NAME)',
    );
    return true;
  }

  private define(text: string, offset: number): void {
    const name = /^[A-Za-z_]\w*/.exec(text)?.[0];
    if (!name) {
      this.report.add('bad-directive', { offset, length: 1 }, '#define needs a name', 'write #define NAME 1');
      return;
    }
    this.defined.add(name);
    const body = text.slice(name.length);
    // One with no body is an include guard.
    if (!body) return;
    this.macros.push({
      name: { text: name, offset, length: name.length },
      body: { text: body, offset: offset + name.length, length: body.length },
    });
  }
}

export function preprocess(
  source: string,
  report: Reporter,
): { text: string; macros: Macro[]; comments: SourceSpan[] } {
  const comments: SourceSpan[] = [];
  const directives = new Directives(report);
  let offset = 0;
  const lines = removeComments(source, comments, report)
    .split('\n')
    .map((line) => {
      const isDirective = line.trimStart().startsWith('#');
      if (isDirective) directives.read(line, offset);
      offset += line.length + 1;
      return isDirective || !directives.active ? blank(line) : line;
    });
  for (const { span } of directives.open)
    report.add('bad-directive', span, '#if without #endif', 'add #endif');
  return { text: lines.join('\n'), macros: directives.macros, comments };
}
