import { createToken, type IToken, Lexer, type TokenType } from 'chevrotain';
import type { Word } from './ast.js';

function mark(name: string, text: string, categories: TokenType[] = []): TokenType {
  return createToken({ name, pattern: text, label: `'${text}'`, categories });
}

export const Binary: TokenType = createToken({ name: 'Binary', pattern: Lexer.NA, label: 'an operator' });
export const Unary: TokenType = createToken({ name: 'Unary', pattern: Lexer.NA, label: 'a value' });
export const TypePart: TokenType = createToken({ name: 'TypePart', pattern: Lexer.NA, label: 'a name' });

export const Name: TokenType = createToken({
  name: 'Name',
  pattern: /[A-Za-z_]\w*/,
  label: 'a name',
  categories: [TypePart],
});
export const Numeral: TokenType = createToken({
  name: 'Numeral',
  pattern: /\d\w*|'[ -&(-[\]-~]'/,
  label: 'a number',
});
const Star: TokenType = mark('Star', '*', [Binary, TypePart]);
export const Open: TokenType = mark('Open', '(');
export const Close: TokenType = mark('Close', ')');
export const OpenBrace: TokenType = mark('OpenBrace', '{');
export const CloseBrace: TokenType = mark('CloseBrace', '}');
export const OpenBracket: TokenType = mark('OpenBracket', '[');
export const CloseBracket: TokenType = mark('CloseBracket', ']');
export const Comma: TokenType = mark('Comma', ',');
export const Dot: TokenType = mark('Dot', '.');
export const Semicolon: TokenType = mark('Semicolon', ';');
export const Equals: TokenType = mark('Equals', '=');

/** A character that no rule takes. As a token it spoils one statement, not the file. */
const Stray: TokenType = createToken({ name: 'Stray', pattern: /[\s\S]/, line_breaks: true });

export const TOKENS: TokenType[] = [
  Binary,
  Unary,
  TypePart,
  createToken({ name: 'Space', pattern: /\s+/, group: Lexer.SKIPPED, line_breaks: true }),
  Name,
  Numeral,
  createToken({ name: 'Infix', pattern: /<<|>>|[<>=!]=|&&|\|\||[<>&|^/%]/, categories: [Binary] }),
  createToken({ name: 'Sign', pattern: /[+-]/, categories: [Binary, Unary] }),
  createToken({ name: 'Not', pattern: /[!~]/, categories: [Unary] }),
  ...[
    Star,
    Open,
    Close,
    OpenBrace,
    CloseBrace,
    OpenBracket,
    CloseBracket,
    Comma,
    Dot,
    Semicolon,
    Equals,
    Stray,
  ],
];

const lexer: Lexer = new Lexer(TOKENS, { positionTracking: 'onlyOffset', safeMode: true });

/** `offset` is where `text` stands in the file. */
export function tokenize(text: string, offset = 0): IToken[] {
  const { tokens } = lexer.tokenize(text);
  for (const token of tokens) token.startOffset += offset;
  return tokens;
}

export function wordOf({ image, startOffset }: IToken): Word {
  return { text: image, offset: startOffset, length: image.length };
}
