/** Constants, enumerations, structures and typedefs, which pass through to the plain header. */
import { LIMITS } from '../limits.js';
import type { Constant, CType, Member } from '../model.js';
import {
  lastWord,
  type MemberSyntax,
  type Setting,
  type Syntax,
  type TypeSyntax,
  type Word,
} from '../syntax/ast.js';
import { evaluate } from './expressions.js';
import type { Scope } from './scope.js';
import { layOut, register, requireSize, resolveType, scalar } from './types.js';

export function defineConstant(name: Word, syntax: Syntax, scope: Scope): void {
  let unknown: Word | undefined;
  const value = evaluate(syntax, scope, (word) => {
    unknown ??= word;
    return undefined;
  });
  if (unknown) {
    const message = `the macro ${name.text} is ignored: ${unknown.text} is not a constant defined above`;
    scope.report.add('ignored', unknown, message, 'only integer constants reach the header');
  } else if (value !== undefined && scope.declare(name, 'a constant')) {
    scope.constants.set(name.text, value);
    scope.declarations.push({ kind: 'constant', name: name.text, value });
  }
}

function defineEnum(text: string, settings: Setting[], where: Word, scope: Scope): CType {
  const constants: Constant[] = [];
  let value = -1;
  for (const { name, value: syntax } of settings) {
    value = syntax ? (evaluate(syntax, scope) ?? 0) : value + 1;
    if (scope.declare(name, 'a constant')) scope.constants.set(name.text, value);
    constants.push({ name: name.text, value });
  }
  const signed = constants.some((constant) => constant.value < 0);
  if (constants.length === 0 || constants.some((constant) => constant.value >= 2 ** (signed ? 31 : 32))) {
    scope.report.add(
      'bad-type',
      where,
      'an enum needs constants that all fit one 32-bit type',
      'write enum { A, B };',
    );
  }
  scope.declarations.push({ kind: 'enum', text, constants });
  return scalar(text, 4, signed);
}

function defineStruct(text: string, syntax: MemberSyntax[], where: Word, scope: Scope): CType {
  const names = new Set<string>();
  const members = syntax.map((member): Member => {
    const name = lastWord(member);
    scope.declareLocal(name);
    if (names.has(name.text))
      scope.report.add('duplicate-name', name, `${name.text} is already a member`, 'rename it');
    names.add(name.text);
    const type = requireSize(resolveType(member.words.slice(0, -1), name, scope), name, scope);
    if (!member.count) return { name: name.text, type };
    const count = evaluate(member.count, scope) ?? 1;
    if (count < 1)
      scope.report.add('bad-type', name, `${name.text} has ${count} elements`, 'give it at least one');
    return { name: name.text, type, count };
  });
  const layout = layOut(members);
  if (layout.bytes > LIMITS.bufferBytes) {
    scope.report.add(
      'limit',
      where,
      `this structure is over ${LIMITS.bufferBytes} bytes`,
      'a call carries one page',
    );
  }
  scope.declarations.push({ kind: 'struct', text, members });
  return { text, kind: 'struct', signed: false, ...layout };
}

function defineBody({ head, constants, members, alias }: TypeSyntax, scope: Scope): CType | undefined {
  const [keyword, tag, extra] = head as [Word, ...Word[]];
  if (extra || (members && (constants || keyword.text !== 'struct' || !(tag ?? alias)))) {
    scope.report.add(
      'bad-type',
      extra ?? keyword,
      'this type is not supported',
      'write struct NAME { ... }; or enum NAME { ... };',
    );
    return undefined;
  }
  if (tag) scope.declareLocal(tag, 'tag');
  const name = tag?.text ?? (alias && `sg_type_${alias.text}`);
  const earlier = scope.types.get(`enum ${name}`) ?? scope.types.get(`struct ${name}`);
  if (earlier && (earlier.kind !== 'incomplete' || constants)) {
    scope.report.add(
      'duplicate-name',
      tag ?? keyword,
      `${earlier.text} is already a type`,
      'rename one of them',
    );
  }
  const text = name ? `${keyword.text} ${name}` : keyword.text;
  const type = members
    ? defineStruct(text, members, keyword, scope)
    : defineEnum(text, constants ?? [], keyword, scope);
  // `typedef struct pair pair_t;` may stand before the structure that completes it.
  for (const early of earlier ? scope.aliases(earlier) : []) Object.assign(early, type, { text: early.text });
  return name ? register(type, scope) : type;
}

export function defineType(syntax: TypeSyntax, scope: Scope): void {
  const hasBody = syntax.constants ?? syntax.members;
  const last = lastWord({ words: syntax.head });
  const alias = !hasBody && syntax.isTypedef ? last : syntax.alias;
  const type = hasBody
    ? defineBody(syntax, scope)
    : resolveType(alias ? syntax.head.slice(0, -1) : syntax.head, last, scope);
  if (!type || !alias || !scope.declare(alias, 'a type')) return;
  scope.declarations.push({ kind: 'typedef', name: alias.text, type });
  const named = register({ ...type, text: alias.text }, scope);
  if (type.kind === 'incomplete') scope.aliases(type).push(named);
}
