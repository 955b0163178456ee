/** Integer expressions: constants are folded here, and postconditions are left for the stubs. */
import type { Expression } from '../model.js';
import type { Syntax, Word } from '../syntax/ast.js';
import type { Scope } from './scope.js';

const UNARY: Record<string, (a: bigint) => bigint | boolean> = {
  '+': (a) => a,
  '-': (a) => -a,
  '~': (a) => ~a,
  '!': (a) => !a,
};

const BINARY: Record<string, (a: bigint, b: bigint) => bigint | boolean> = {
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '&': (a, b) => a & b,
  '^': (a, b) => a ^ b,
  '|': (a, b) => a | b,
  '&&': (a, b) => !!a && !!b,
  '||': (a, b) => !!a || !!b,
};

/** Gives what a name that is no constant stands for, or reports it. `member` follows it after a dot. */
export type Lookup = (word: Word, member?: Word) => Expression | undefined;

function refuse(scope: Scope, word: Word, message: string, hint: string): undefined {
  scope.report.add('bad-expression', word, message, hint);
}

function number(value: bigint, word: Word, scope: Scope): Expression | undefined {
  if (value >= -(2n ** 31n) && value < 2n ** 32n) return { kind: 'number', value: Number(value) };
  return refuse(
    scope,
    word,
    'this value does not fit in 32 bits',
    'constants run from -2147483648 to 4294967295',
  );
}

function literal(word: Word, scope: Scope): Expression | undefined {
  if (word.text.startsWith("'")) return { kind: 'number', value: word.text.charCodeAt(1) };
  const digits = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)[ul]{0,3}$/i.exec(word.text)?.[1];
  if (digits) return number(BigInt(digits.replace(/^0(?=\d)/, '0o')), word, scope);
  return refuse(scope, word, `${word.text} is not an integer`, 'write it like 42, 0x2a or 052');
}

function constantOf(expression: Expression | undefined, scope: Scope): number | undefined {
  if (expression?.kind === 'constant') return scope.constants.get(expression.name);
  return expression?.kind === 'number' ? expression.value : undefined;
}

export function resolveExpression(syntax: Syntax, scope: Scope, lookup: Lookup): Expression | undefined {
  const { word } = syntax;
  if (syntax.kind !== 'operation') {
    if (syntax.kind === 'number') return literal(word, scope);
    if (syntax.member) return lookup(word, syntax.member);
    if (word.text === 'true' || word.text === 'false')
      return { kind: 'number', value: Number(word.text === 'true') };
    return scope.constants.has(word.text) ? { kind: 'constant', name: word.text } : lookup(word);
  }
  const operands = syntax.operands.map((operand) => resolveExpression(operand, scope, lookup));
  if (!operands.every((operand) => operand !== undefined)) return undefined;
  const [left, right] = operands.map((operand) => constantOf(operand, scope));
  // A check must never be what crashes a client.
  if (['/', '%'].includes(word.text) && !(right !== undefined && right > 0)) {
    return refuse(scope, word, 'the divisor must be a positive constant', 'multiply the other side instead');
  }
  if (['<<', '>>'].includes(word.text) && !(right !== undefined && right >= 0 && right < 32)) {
    return refuse(scope, word, 'the shift must be a constant from 0 to 31', 'values have 32 bits');
  }
  if (left === undefined || (operands.length === 2 && right === undefined)) {
    return { kind: 'operation', operator: word.text, operands };
  }
  const value =
    right === undefined ? UNARY[word.text]?.(BigInt(left)) : BINARY[word.text]?.(BigInt(left), BigInt(right));
  return number(BigInt(value ?? 0), word, scope);
}

export function evaluate(syntax: Syntax, scope: Scope, lookup?: Lookup): number | undefined {
  const unknown: Lookup = (word) => {
    scope.unknown('name', word, scope.constants.keys(), 'define the constant above this line');
    return undefined;
  };
  return constantOf(resolveExpression(syntax, scope, lookup ?? unknown), scope);
}
