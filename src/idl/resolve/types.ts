/** C types, as the i386 guest lays them out. */
import { roundUp } from '../../support/round-up.js';
import type { CType } from '../model.js';
import type { Word } from '../syntax/ast.js';
import type { Scope } from './scope.js';

export function scalar(text: string, bytes: number, signed: boolean, kind: CType['kind'] = 'integer'): CType {
  return { text, kind, bytes, align: Math.min(bytes, 4), signed };
}

export const INT32: CType = scalar('int32_t', 4, true);
export const BYTE: CType = scalar('uint8_t', 1, false);

const QUALIFIERS: readonly string[] = ['const', 'volatile', 'restrict', 'register', 'extern'];
const BASIC_WORDS: readonly string[] = ['unsigned', 'signed', 'short', 'long', 'char', 'int'];

const NAMED: ReadonlyMap<string, CType> = new Map(
  [
    scalar('void', 1, false, 'void'),
    scalar('float', 4, true, 'float'),
    scalar('double', 8, true, 'float'),
    scalar('bool', 1, false),
    scalar('_Bool', 1, false),
    scalar('size_t', 4, false),
    scalar('uintptr_t', 4, false),
    scalar('intptr_t', 4, true),
    scalar('ptrdiff_t', 4, true),
    ...[8, 16, 32, 64].flatMap((bits) => [
      scalar(`int${bits}_t`, bits / 8, true),
      scalar(`uint${bits}_t`, bits / 8, false),
    ]),
  ].map((type) => [type.text, type]),
);

/** Whether this word, at the end of a declaration, is still part of its type. */
export function isTypeWord({ text }: Word): boolean {
  return text === '*' || QUALIFIERS.includes(text) || BASIC_WORDS.includes(text) || NAMED.has(text);
}

function basic(words: string[]): CType | undefined {
  const ordered = words.toSorted((a, b) => BASIC_WORDS.indexOf(a) - BASIC_WORDS.indexOf(b)).join(' ');
  const match = /^(?:(unsigned|signed) )?(?:(char) |(short |long |long long )?(?:int )?)$/.exec(
    `${ordered} `,
  );
  if (!match) return undefined;
  const size = (match[2] ?? match[3] ?? 'int').trim();
  const sign = match[1] === 'unsigned' || size === 'char' ? match[1] : undefined;
  const bytes = { char: 1, short: 2, 'long long': 8 }[size] ?? 4;
  return scalar(sign ? `${sign} ${size}` : size, bytes, sign !== 'unsigned');
}

/** An undeclared name is a scalar. Its spelling may give its size and sign: `u16_t`, `ul_t`, `vaddr_t`. */
function assume(word: Word, scope: Scope): CType | undefined {
  if (!scope.declare(word, 'a type')) return undefined;
  const [, sign, bits] = /^([usi])(8|16|32|64)(?:_t)?$/.exec(word.text) ?? [];
  const unsigned = sign ? sign === 'u' : /^(ul|ulong|uint|uword)(_t)?$|addr_t$/.test(word.text);
  const type = NAMED.get(`${unsigned ? 'u' : ''}int${bits ?? 32}_t`) as CType;
  scope.declarations.push({ kind: 'assumed', name: word.text, type });
  return register({ ...type, text: word.text }, scope);
}

export function register(type: CType, scope: Scope): CType {
  scope.types.set(type.text, type);
  return type;
}

function baseType(words: Word[], scope: Scope): CType | undefined {
  const [first, second] = words;
  const texts = words.map(({ text }) => text);
  const text = texts.join(' ');
  const known = NAMED.get(text) ?? scope.types.get(text) ?? basic(texts);
  if (known || !first) return known;
  if (words.length === 1) return assume(first, scope);
  if (first.text !== 'struct' || !second || words.length > 2 || !scope.allows(second)) return undefined;
  if (scope.types.has(`enum ${second.text}`)) return undefined;
  scope.declareLocal(second, 'tag');
  scope.declarations.push({ kind: 'struct', text });
  return register(scalar(text, 1, false, 'incomplete'), scope);
}

/** A type that cannot be read is reported, and stands in as an integer so that checking goes on. */
export function resolveType(words: Word[], near: Word, scope: Scope): CType {
  const star = words.findIndex(({ text }) => text === '*');
  const [head, tail] = star < 0 ? [words, []] : [words.slice(0, star), words.slice(star)];
  const errors = scope.report.errors;
  const specifiers = head.filter(({ text }) => !QUALIFIERS.includes(text));
  let type = tail.every(({ text }) => text === '*' || QUALIFIERS.includes(text))
    ? baseType(specifiers, scope)
    : undefined;
  if (!type) {
    const text = words.map((word) => word.text).join(' ');
    const message = text ? `'${text}' is not a supported type` : `${near.text} has no type`;
    const hint = 'use an integer or floating type, an enum or struct defined above, or a pointer to one';
    if (scope.report.errors === errors) scope.report.add('bad-type', words[0] ?? near, message, hint);
    return INT32;
  }
  let constTarget = head.some(({ text }) => text === 'const');
  for (const { text } of tail) {
    if (text === '*') {
      const target: string = type.text.endsWith('*')
        ? `${type.text}${constTarget ? 'const ' : ''}`
        : `${constTarget ? 'const ' : ''}${type.text} `;
      type = { ...scalar(`${target}*`, 4, false, 'pointer'), target: type, constTarget };
      constTarget = false;
    }
    constTarget ||= text === 'const';
  }
  return type;
}

/** For what is stored or passed by value. */
export function requireSize(type: CType, word: Word, scope: Scope): CType {
  if (type.kind !== 'void' && type.kind !== 'incomplete') return type;
  scope.report.add(
    'bad-type',
    word,
    `${word.text} has the type ${type.text}, which has no size`,
    'define the type above, or use a pointer',
  );
  return INT32;
}

export function isWordInteger(type: CType): boolean {
  return type.kind === 'integer' && type.bytes <= 4;
}

/** Whether a value travels in a register. */
export function isWord(type: CType): boolean {
  return isWordInteger(type) || type.kind === 'pointer';
}

/** The size and alignment of a structure with these members. */
export function layOut(members: readonly { type: CType; count?: number }[]): {
  bytes: number;
  align: number;
} {
  const align = members.reduce((widest, { type }) => Math.max(widest, type.align), 1);
  const end = members.reduce((at, { type, count = 1 }) => roundUp(at, type.align) + type.bytes * count, 0);
  return { bytes: roundUp(end, align), align };
}
