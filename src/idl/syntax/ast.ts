import type { SourceSpan } from '../diagnostics.js';

/** An identifier, or a `*`. */
export interface Word extends SourceSpan {
  text: string;
}

/**
 * Words, and perhaps a list that applies to the last of them. Prototypes, rules and annotations in
 * either spelling all have this shape: `int f(...)`, `sm_block(f)`, `char *desc_data(path)`.
 */
export interface Term {
  words: Word[];
  list?: Term[];
}

export type Syntax =
  | { kind: 'number' | 'name'; word: Word; member?: Word }
  | { kind: 'operation'; word: Word; operands: Syntax[] };

export interface Setting {
  name: Word;
  value?: Syntax;
}

export interface MemberSyntax {
  words: Word[];
  count?: Syntax;
}

export interface TypeSyntax {
  kind: 'type';
  /** `enum color`, `struct`, or a whole `unsigned long id_t` where there is no body. */
  head: Word[];
  isTypedef: boolean;
  constants?: Setting[];
  members?: MemberSyntax[];
  alias?: Word;
}

/** A rule whose arguments after the function are expressions. */
export interface ConditionSyntax {
  kind: 'condition';
  name: Word;
  fn: Word;
  values: Syntax[];
}

export type Statement =
  | { kind: 'properties'; settings: Setting[] }
  | { kind: 'define'; name: Word; value: Syntax }
  | ConditionSyntax
  | { kind: 'rule'; name: Word; list: Term[] }
  | { kind: 'function'; notes: Term[]; prototype: Term }
  | TypeSyntax;

export interface Tree {
  statements: Statement[];
  /** The comment that opens the file. */
  description: string[];
  /** Words of the statements that did not parse. Their absence elsewhere is not a second error. */
  lost: Set<string>;
}

/** A term has at least one word. */
export function lastWord({ words }: { words: Word[] }): Word {
  return words.at(-1) as Word;
}
