import { LIMITS } from './limits.js';

/** Every diagnostic the compiler can give. Scripts match on these codes, so they never change. */
export const CATALOGUE = {
  syntax: 'error',
  limit: 'error',
  'bad-directive': 'error',
  'bad-expression': 'error',
  'bad-type': 'error',
  'bad-annotation': 'error',
  'bad-value': 'error',
  'duplicate-name': 'error',
  'reserved-name': 'error',
  'unknown-annotation': 'error',
  'unknown-function': 'error',
  'unknown-name': 'error',
  'unknown-property': 'error',
  'contradictory-properties': 'error',
  'contradictory-roles': 'error',
  'no-functions': 'error',
  'no-creation': 'error',
  'unreachable-state': 'error',
  'untrackable-argument': 'error',
  'missing-tier': 'error',
  'untracked-argument': 'warning',
  'unrestorable-field': 'warning',
  'skipped-step': 'warning',
  'implicit-creation': 'warning',
  'implicit-descriptor': 'warning',
  'no-terminal': 'warning',
  'doubtful-properties': 'warning',
  'opaque-pointer': 'warning',
  'no-error-result': 'warning',
  'unstable-key': 'warning',
  'blocking-creation': 'warning',
  ignored: 'warning',
} as const;

export type DiagnosticCode = keyof typeof CATALOGUE;

export interface Diagnostic {
  severity: 'error' | 'warning';
  code: DiagnosticCode;
  message: string;
  hint: string;
  file: string;
  /** Both count from 1. */
  line: number;
  column: number;
  /** The source line, or the part of a long one around the column, and under it a line of carets. */
  excerpt: string;
}

/** A piece of the source. */
export interface SourceSpan {
  offset: number;
  length: number;
}

export const START: SourceSpan = { offset: 0, length: 0 };
const EXCERPT_REACH = 80;

/** Collects one file's diagnostics. */
export class Reporter {
  errors = 0;
  private readonly found: { span: SourceSpan; code: DiagnosticCode; message: string; hint: string }[] = [];
  private readonly places = new WeakMap<object, SourceSpan>();

  constructor(
    private readonly source: string,
    private readonly file: string,
  ) {}

  /** Remembers where a part of the model was written. The model itself holds no positions. */
  place<T extends object>(node: T, span: SourceSpan): T {
    this.places.set(node, span);
    return node;
  }

  get full(): boolean {
    return this.errors >= LIMITS.errors;
  }

  add(code: DiagnosticCode, where: SourceSpan | object, message: string, hint: string): void {
    if (this.full) return;
    const span = this.places.get(where) ?? ('offset' in where ? (where as SourceSpan) : START);
    this.found.push({ span, code, message, hint });
    if (CATALOGUE[code] === 'error' && ++this.errors === LIMITS.errors) {
      const stop = `stopped after ${LIMITS.errors} errors`;
      this.found.push({ span, code: 'limit', message: stop, hint: 'fix these, and check the file again' });
    }
  }

  /** In the order of the source. */
  diagnostics(): Diagnostic[] {
    let line = 1;
    let start = 0;
    let end = this.endOfLine(0);
    return this.found
      .toSorted((a, b) => a.span.offset - b.span.offset)
      .map(({ span, code, message, hint }) => {
        for (; end < Math.min(span.offset, this.source.length); line++) {
          start = end + 1;
          end = this.endOfLine(start);
        }
        const place = { file: this.file, line, column: span.offset - start + 1 };
        return {
          severity: CATALOGUE[code],
          code,
          message,
          hint,
          ...place,
          excerpt: this.quote(span, start, end),
        };
      });
  }

  private endOfLine(from: number): number {
    const end = this.source.indexOf('\n', from);
    return end < 0 ? this.source.length : end;
  }

  private quote({ offset, length }: SourceSpan, start: number, end: number): string {
    const from = Math.max(start, offset - EXCERPT_REACH);
    const to = Math.min(end, offset + EXCERPT_REACH);
    // Control characters in a damaged file must not reach the terminal.
    const text = this.source.slice(from, to).replace(/[^\P{C}\t]/gu, '?');
    const indent = text.slice(0, offset - from).replace(/[^\t]/g, ' ');
    return `${text}\n${indent}${'^'.repeat(Math.max(1, Math.min(length, to - offset)))}`;
  }
}

/** The first line has the form that editors and CI systems know from C compilers. */
export function formatDiagnostic(diagnostic: Diagnostic): string {
  const { file, line, column, severity, message, code, excerpt, hint } = diagnostic;
  const [text, carets] = excerpt.split('\n');
  const number = String(line).padStart(5);
  const margin = ' '.repeat(number.length);
  return [
    `${file}:${line}:${column}: ${severity}: ${message} [${code}]`,
    `${number} | ${text}`,
    `${margin} | ${carets}`,
    `${margin} = hint: ${hint}`,
  ].join('\n');
}
