/** Source text to statements. Each statement parses alone, so one mistake hides no other. */
import { EOF, type IRecognitionException, type IToken, tokenMatcher } from 'chevrotain';
import type { Reporter, SourceSpan } from '../diagnostics.js';
import { LIMITS } from '../limits.js';
import type { Statement, Tree } from './ast.js';
import { attachComment, CommentFinder } from './comments.js';
import { CONDITION_RULES, Grammar, RESULT_NOTES } from './grammar.js';
import { type Macro, preprocess } from './preprocess.js';
import * as t from './tokens.js';

let shared: Grammar | undefined;

function grammarOn(tokens: IToken[]): Grammar {
  shared ??= new Grammar();
  shared.input = tokens;
  return shared;
}

function* splitStatements(tokens: IToken[]): Generator<IToken[]> {
  let start = 0;
  let braces = 0;
  for (const [index, { tokenType }] of tokens.entries()) {
    if (tokenType === t.OpenBrace) braces++;
    if (tokenType === t.CloseBrace) braces = Math.max(0, braces - 1);
    if (tokenType !== t.Semicolon || braces > 0) continue;
    if (index > start) yield tokens.slice(start, index + 1);
    start = index + 1;
  }
  if (start < tokens.length) yield tokens.slice(start);
}

/** Checked before parsing, because the parser and the passes after it recurse. */
function withinLimits(tokens: IToken[], report: Reporter): boolean {
  let depth = 0;
  let operators = 0;
  for (const token of tokens) {
    if (token.tokenType === t.Open) depth++;
    if (token.tokenType === t.Close) depth--;
    if (tokenMatcher(token, t.Binary) || tokenMatcher(token, t.Unary)) operators++;
    if (token.tokenType === t.Comma || token.tokenType === t.Semicolon) operators = 0;
    const excess =
      (depth > LIMITS.nesting && `parentheses nest more than ${LIMITS.nesting} deep`) ||
      (operators > LIMITS.operators && `an expression has more than ${LIMITS.operators} operators`) ||
      (token.image.length > LIMITS.nameLength && `a word is longer than ${LIMITS.nameLength} characters`);
    if (excess) {
      report.add('limit', t.wordOf(token), excess, 'simplify it');
      return false;
    }
  }
  return true;
}

type Form = 'properties' | 'condition' | 'rule' | 'typeDefinition' | 'declaration';

const EXAMPLES: Record<Form, string> = {
  properties: 'properties look like: service_global_info = { desc_block = true, desc_has_data = true };',
  condition:
    'conditions look like: sm_ensures(f, result <= length); and sm_refuses(f, SG_EINVAL, length < 0);',
  rule: 'a rule looks like: sm_transition(first, second);',
  typeDefinition:
    'a type looks like: struct pair { int key; char text[8]; }; with one member to a declaration',
  declaration: 'a prototype looks like: int put(desc(long id), const char *data, size_of(data, int length));',
};

function formOf(tokens: IToken[]): Form {
  const first = tokens[0]?.image ?? '';
  if (first === 'service_global_info') return 'properties';
  if (CONDITION_RULES.includes(first)) return 'condition';
  if (tokens[1]?.tokenType === t.Open && !RESULT_NOTES.includes(first)) return 'rule';
  const definesTag = tokens.slice(1, 3).some(({ image }) => image === '{' || image === ';');
  return first === 'typedef' || (['enum', 'struct'].includes(first) && definesTag)
    ? 'typeDefinition'
    : 'declaration';
}

function describe({ image, tokenType }: IToken): string {
  if (tokenType === EOF) return 'the end of the file';
  if (/^[ -~]+$/.test(image)) return `'${image}'`;
  return `the character U+${image.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;
}

/** Reports the error, and gives the tokens after it if all that is wrong is a missing semicolon. */
function recover(error: IRecognitionException, tokens: IToken[], form: Form, report: Reporter): IToken[] {
  const at = error.token.tokenType === EOF ? tokens.length : tokens.indexOf(error.token);
  const before = tokens[at - 1];
  const ended =
    error.message === "';'" && error.token.tokenType === t.Name && /^[)}]$/.test(before?.image ?? '');
  const where =
    before && (ended || at === tokens.length)
      ? { offset: before.startOffset + before.image.length, length: 1 }
      : t.wordOf(error.token);
  const hint = ended ? 'end the statement with a semicolon' : EXAMPLES[form];
  report.add('syntax', where, `expected ${error.message}, found ${describe(error.token)}`, hint);
  return ended ? tokens.slice(at) : [];
}

function parseMacro({ name, body }: Macro, report: Reporter): Statement[] {
  const tokens = t.tokenize(body.text, body.offset);
  if (!withinLimits(tokens, report)) return [];
  const grammar = grammarOn(tokens);
  const value = grammar.expression();
  if (grammar.errors.length === 0 && !body.text.startsWith('(')) return [{ kind: 'define', name, value }];
  report.add('ignored', name, `the macro ${name.text} is ignored`, 'only integer constants reach the header');
  return [];
}

type Placed = SourceSpan & { statement: Statement };

/** Puts the statements in the order of the file, each with its comment. */
function assemble(placed: Placed[], comments: CommentFinder, lost: Set<string>): Tree {
  const [first] = placed.sort((a, b) => a.offset - b.offset);
  const isDescribed = first?.statement.kind === 'function' || first?.statement.kind === 'type';
  const description = comments.opening(isDescribed ? first : undefined);
  return {
    statements: placed.map((each) => attachComment(each.statement, comments.around(each))),
    description,
    lost,
  };
}

export function parse(source: string, report: Reporter): Tree {
  const { text, macros, comments } = preprocess(source, report);
  const placed = macros.flatMap((macro): Placed[] => {
    const offset = source.lastIndexOf('#', macro.name.offset);
    const length = macro.body.offset + macro.body.length - offset;
    return parseMacro(macro, report).map((statement) => ({ statement, offset, length }));
  });
  const lost = new Set<string>();
  const lose = (tokens: IToken[]): void => {
    for (const { image } of tokens) lost.add(image);
  };
  for (let tokens of splitStatements(t.tokenize(text))) {
    if (!withinLimits(tokens, report)) {
      lose(tokens);
      continue;
    }
    while (tokens[0] && !report.full) {
      const form = formOf(tokens);
      const grammar = grammarOn(tokens);
      const statement = grammar[form]();
      const [error] = grammar.errors;
      if (!error) {
        const offset = tokens[0].startOffset;
        placed.push({ statement, offset, length: (tokens.at(-1) as IToken).startOffset + 1 - offset });
        break;
      }
      const rest = recover(error, tokens, form, report);
      lose(tokens.slice(0, tokens.length - rest.length));
      tokens = rest;
    }
  }
  return assemble(placed, new CommentFinder(source, comments), lost);
}
