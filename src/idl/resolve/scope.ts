/** The names of one file, and what each stands for. */

import { nearest } from '../../support/suggest.js';
import type { Reporter } from '../diagnostics.js';
import type { CType, Declaration } from '../model.js';
import type { Word } from '../syntax/ast.js';

const KEYWORDS: ReadonlySet<string> = new Set(
  `alignas alignof asm auto bool break case char const constexpr continue default do double else enum extern false
   float for goto if inline int long nullptr register restrict return short signed sizeof static static_assert struct
   switch thread_local true typedef typeof union unsigned void volatile while`.split(/\s+/),
);

/** What the runtime's headers, the standard ones under them and the C compiler itself define. */
const TAKEN =
  /^(sg_|SG_|__builtin|__\w+__$|_[A-Z][a-z]|U?INT\w*_(MAX|MIN|C)$|u?int(_least|_fast)?(\d+|ptr|max)_t$)|^((size|ptrdiff|wchar|max_align)_t|(SIZE|PTRDIFF|WCHAR|WINT)_(MAX|MIN)|NULL|offsetof|mem(cpy|move|set|cmp)|strn?len|component_(init|interrupt)|i386|linux|unix)$/;

export class Scope {
  readonly declarations: Declaration[] = [];
  readonly constants = new Map<string, number>();
  /** By their text: `id_t`, `struct pair`. */
  readonly types = new Map<string, CType>();
  private readonly waiting = new Map<CType, CType[]>();
  private readonly globals = new Map<string, { what: string; word?: Word }>();
  private readonly locals: { word: Word; isTag: boolean }[] = [];

  constructor(
    readonly report: Reporter,
    private readonly lost: ReadonlySet<string>,
  ) {}

  /** The typedefs that wait for this structure's definition. */
  aliases(incomplete: CType): CType[] {
    const waiting = this.waiting.get(incomplete) ?? [];
    this.waiting.set(incomplete, waiting);
    return waiting;
  }

  /** Whether C, and the generated code, leave this word free to be a name. */
  allows(word: Word): boolean {
    if (word.text === '*' || KEYWORDS.has(word.text)) {
      this.report.add(
        'reserved-name',
        word,
        `expected a name, found '${word.text}'`,
        'a keyword of C names nothing',
      );
      return false;
    }
    if (!TAKEN.test(word.text)) return true;
    this.report.add(
      'reserved-name',
      word,
      `${word.text} belongs to C or the stubs' runtime`,
      'choose another name',
    );
    return false;
  }

  /** Claims a name in C's file scope. `what` reads like "a function". */
  declare(word: Word, what: string): boolean {
    if (!this.allows(word) || this.clashes(word)) return false;
    this.globals.set(word.text, { what, word });
    return true;
  }

  /** Claims a name that the generated code defines. */
  reserve(name: string): void {
    const earlier = this.globals.get(name)?.word;
    this.globals.set(name, { what: 'a name in the generated code' });
    if (earlier) this.clashes(earlier);
  }

  /** A parameter, member, field or tag. It may share its name with a function, and a tag with a type too. */
  declareLocal(word: Word, kind?: 'tag'): void {
    if (this.allows(word)) this.locals.push({ word, isTag: kind === 'tag' });
  }

  checkLocals(): void {
    for (const { word, isTag } of this.locals) {
      const what = this.globals.get(word.text)?.what;
      if (what !== 'a function' && !(isTag && what === 'a type')) this.clashes(word);
    }
  }

  private clashes(word: Word): boolean {
    const what = this.globals.get(word.text)?.what;
    if (what)
      this.report.add('duplicate-name', word, `${word.text} is already ${what}`, 'rename one of them');
    return what !== undefined;
  }

  unknown(
    what: 'function' | 'name' | 'property' | 'annotation',
    word: Word,
    known: Iterable<string>,
    hint: string,
  ): void {
    if (this.report.full || (this.lost.has(word.text) && (what === 'function' || what === 'name'))) return;
    const near = nearest(word.text, known);
    this.report.add(
      `unknown-${what}`,
      word,
      `unknown ${what} ${word.text}`,
      near ? `did you mean ${near}?` : hint,
    );
  }
}
