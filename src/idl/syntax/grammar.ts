/** The grammar of one statement. */
import {
  EmbeddedActionsParser,
  type IParserErrorMessageProvider,
  type TokenType,
  tokenLabel,
} from 'chevrotain';
import type { MemberSyntax, Setting, Statement, Syntax, Term, TypeSyntax, Word } from './ast.js';
import * as t from './tokens.js';

export const RESULT_NOTES: readonly string[] = [
  'desc_data_retval',
  'desc_data_add',
  'desc_result',
  'resc_data',
];

export const CONDITION_RULES: readonly string[] = [
  'sm_ensures',
  'sm_refuses',
  'sm_time',
  'sm_waits_while',
  'sm_waits_until',
  'sm_on_error',
];

/** C's binary operators, loosest first. */
const LEVELS: readonly string[][] = [
  '||',
  '&&',
  '|',
  '^',
  '&',
  '== !=',
  '< <= > >=',
  '<< >>',
  '+ -',
  '* / %',
].map((level) => level.split(' '));

/** Splits at the last of the loosest operators, which makes each level associate to the left. */
function associate(operands: Syntax[], operators: Word[]): Syntax {
  for (const level of LEVELS) {
    const at = operators.findLastIndex(({ text }) => level.includes(text));
    if (at < 0) continue;
    const left = associate(operands.slice(0, at + 1), operators.slice(0, at));
    const right = associate(operands.slice(at + 1), operators.slice(at + 1));
    return { kind: 'operation', word: operators[at] as Word, operands: [left, right] };
  }
  return operands[0] as Syntax;
}

const anyOf = (paths: TokenType[][]): string =>
  [...new Set(paths.flatMap(([first]) => (first ? [tokenLabel(first)] : [])))].join(' or ');

/** Each message is only what was expected: the caller adds what came. */
const expectations: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => tokenLabel(expected),
  buildNotAllInputParsedMessage: () => 'the end',
  buildNoViableAltMessage: ({ expectedPathsPerAlt }) => anyOf(expectedPathsPerAlt.flat()),
  buildEarlyExitMessage: ({ expectedIterationPaths }) => anyOf(expectedIterationPaths),
};

export class Grammar extends EmbeddedActionsParser {
  constructor() {
    super(t.TOKENS, { maxLookahead: 1, errorMessageProvider: expectations });
    this.performSelfAnalysis();
  }

  private readonly operand = this.RULE('operand', (): Syntax => {
    const signs: Word[] = [];
    this.MANY(() => signs.push(t.wordOf(this.CONSUME(t.Unary))));
    const value = this.OR<Syntax>([
      { ALT: () => ({ kind: 'number', word: t.wordOf(this.CONSUME(t.Numeral)) }) },
      {
        ALT: () => ({
          kind: 'name',
          word: t.wordOf(this.CONSUME(t.Name)),
          member: this.OPTION(() => {
            this.CONSUME(t.Dot);
            return t.wordOf(this.CONSUME1(t.Name));
          }),
        }),
      },
      {
        ALT: () => {
          this.CONSUME(t.Open);
          const inner = this.SUBRULE(this.expression);
          this.CONSUME(t.Close);
          return inner;
        },
      },
    ]);
    return signs.reduceRight<Syntax>(
      (inner, word) => ({ kind: 'operation', word, operands: [inner] }),
      value,
    );
  });

  readonly expression: () => Syntax = this.RULE('expression', (): Syntax => {
    const operands = [this.SUBRULE(this.operand)];
    const operators: Word[] = [];
    this.MANY(() => {
      operators.push(t.wordOf(this.CONSUME(t.Binary)));
      operands.push(this.SUBRULE1(this.operand));
    });
    return associate(operands, operators);
  });

  private readonly words = this.RULE('words', (): Word[] => {
    const words: Word[] = [];
    this.AT_LEAST_ONE(() => words.push(t.wordOf(this.CONSUME(t.TypePart))));
    return words;
  });

  private readonly list = this.RULE('list', (): Term[] => {
    const terms: Term[] = [];
    this.CONSUME(t.Open);
    this.MANY_SEP({
      SEP: t.Comma,
      DEF: () =>
        terms.push({ words: this.SUBRULE(this.words), list: this.OPTION(() => this.SUBRULE(this.list)) }),
    });
    this.CONSUME(t.Close);
    return terms;
  }) as () => Term[];

  private readonly setting = this.RULE('setting', (): Setting => {
    const name = t.wordOf(this.CONSUME(t.Name));
    const value = this.OPTION(() => {
      this.CONSUME(t.Equals);
      return this.SUBRULE(this.expression);
    });
    if (!this.RECORDING_PHASE && this.LA(1).tokenType === t.CloseBrace) return { name, value };
    this.CONSUME(t.Comma);
    return { name, value };
  });

  private readonly settings = this.RULE('settings', (): Setting[] => {
    const settings: Setting[] = [];
    this.CONSUME(t.OpenBrace);
    this.MANY(() => settings.push(this.SUBRULE(this.setting)));
    this.CONSUME(t.CloseBrace);
    return settings;
  });

  private readonly members = this.RULE('members', (): MemberSyntax[] => {
    const members: MemberSyntax[] = [];
    this.CONSUME(t.OpenBrace);
    this.AT_LEAST_ONE(() => {
      const words = this.SUBRULE(this.words);
      const count = this.OPTION(() => {
        this.CONSUME(t.OpenBracket);
        const size = this.SUBRULE(this.expression);
        this.CONSUME(t.CloseBracket);
        return size;
      });
      this.CONSUME(t.Semicolon);
      members.push({ words, count });
    });
    this.CONSUME(t.CloseBrace);
    return members;
  });

  readonly properties = this.RULE('properties', (): Statement => {
    this.CONSUME(t.Name);
    this.CONSUME(t.Equals);
    const settings = this.SUBRULE(this.settings);
    this.CONSUME(t.Semicolon);
    return { kind: 'properties', settings };
  });

  readonly condition = this.RULE('condition', (): Statement => {
    const name = t.wordOf(this.CONSUME(t.Name));
    const values: Syntax[] = [];
    this.CONSUME(t.Open);
    const fn = t.wordOf(this.CONSUME1(t.Name));
    this.MANY(() => {
      this.CONSUME(t.Comma);
      values.push(this.SUBRULE(this.expression));
    });
    this.CONSUME(t.Close);
    this.CONSUME(t.Semicolon);
    return { kind: 'condition', name, fn, values };
  });

  readonly rule = this.RULE('rule', (): Statement => {
    const name = t.wordOf(this.CONSUME(t.Name));
    const list = this.SUBRULE(this.list);
    this.CONSUME(t.Semicolon);
    return { kind: 'rule', name, list };
  });

  readonly typeDefinition = this.RULE('typeDefinition', (): Statement => {
    const words = this.SUBRULE(this.words);
    const isTypedef = this.ACTION(() => words[0]?.text === 'typedef' && words.length > 1);
    const type: TypeSyntax = {
      kind: 'type',
      isTypedef,
      head: this.ACTION(() => words.slice(isTypedef ? 1 : 0)),
    };
    this.OPTION({
      GATE: () => type.head[0]?.text === 'enum',
      DEF: () => (type.constants = this.SUBRULE(this.settings)),
    });
    this.OPTION1(() => (type.members = this.SUBRULE(this.members)));
    this.OPTION2({ GATE: () => isTypedef, DEF: () => (type.alias = t.wordOf(this.CONSUME(t.Name))) });
    this.CONSUME(t.Semicolon);
    return type;
  });

  readonly declaration = this.RULE('declaration', (): Statement => {
    const notes: Term[] = [];
    this.MANY({
      GATE: () => RESULT_NOTES.includes(this.LA(1).image),
      DEF: () => notes.push({ words: [t.wordOf(this.CONSUME(t.Name))], list: this.SUBRULE(this.list) }),
    });
    const prototype = { words: this.SUBRULE(this.words), list: this.SUBRULE1(this.list) };
    this.CONSUME(t.Semicolon);
    return { kind: 'function', notes, prototype };
  });
}
