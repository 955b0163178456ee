/** The rules that take expressions: what a function may answer, how long it may wait, and what time it keeps. */
import { ERROR_CODES, type Expression, FACTS, type Fact, type Fn, type InterfaceModel } from '../model.js';
import type { ConditionSyntax, Syntax, Word } from '../syntax/ast.js';
import { evaluate, type Lookup, resolveExpression } from './expressions.js';
import type { FieldSet } from './fields.js';
import type { Scope } from './scope.js';
import { isWord, scalar } from './types.js';

type Surroundings = Pick<InterfaceModel, 'states' | 'naming' | 'functions'> & {
  fields: FieldSet;
  scope: Scope;
};

/** Each rule's arguments after the function, and how many of them it needs. */
const FORMS: Record<string, [names: string[], least: number]> = {
  sm_ensures: [['condition'], 1],
  sm_refuses: [['SG_ERROR', 'condition'], 1],
  sm_waits_while: [['condition'], 1],
  sm_waits_until: [['tick'], 1],
  sm_on_error: [['value'], 1],
  sm_time: [['field', 'step'], 1],
};

/** The idle thread tests a wait, so it knows neither the sleeper's arguments nor its thread. */
const isAboutWaiting = (rule: string): boolean => rule.startsWith('sm_waits');

function lookupIn(fn: Fn, rule: string, { states, naming, fields, scope }: Surroundings): Lookup {
  const hasRecord = fn.kind !== 'creation' && fn.kind !== 'plain';
  const parameters = isAboutWaiting(rule) ? [] : fn.parameters;
  const refuse = (word: Word, message: string, hint: string): undefined => {
    scope.report.add('bad-expression', word, message, hint);
  };
  const integer = (word: Word, holds: boolean, expression: Expression): Expression | undefined =>
    holds ? expression : refuse(word, `${word.text} is not an integer`, 'a condition compares integers');
  const facts = (Object.keys(FACTS) as Fact[]).filter((fact) => {
    if (fact === 'sg_exists' && fn.kind === 'creation')
      return rule === 'sm_refuses' && naming === 'key' && fn.subject !== 'result';
    return FACTS[fact] === 'descriptor' ? hasRecord : !(fact === 'sg_caller_thread' && isAboutWaiting(rule));
  });
  const ofRecord = (word: Word, of?: string): Expression | undefined => {
    const field = fields.byName.get(word.text);
    const isInteger = field?.shape === 'scalar' && field.type.kind === 'integer';
    return integer(word, isInteger, { kind: 'field', name: word.text, ...(of && { of }) });
  };

  const member = (owner: Word, word: Word): Expression | undefined => {
    const parameter = parameters.find(({ name }) => name === owner.text);
    if (parameter?.role !== 'parent' && parameter?.role !== 'peer')
      return refuse(
        owner,
        `${owner.text} is no parent or second descriptor of ${fn.name}`,
        'write the name alone',
      );
    const own = (Object.keys(FACTS) as Fact[]).filter((fact) => FACTS[fact] === 'descriptor');
    const fact = own.find((each) => each === word.text);
    if (fact) return { kind: 'fact', name: fact, of: owner.text };
    if (fields.byName.has(word.text)) return ofRecord(word, owner.text);
    scope.unknown(
      'name',
      word,
      [...own, ...fields.byName.keys()],
      `use a tracked field, or ${own.join(', ')}`,
    );
    return undefined;
  };

  return (word, after) => {
    if (after) return member(word, after);
    const name = word.text;
    if (name === 'result' && rule === 'sm_ensures')
      return integer(word, fn.result.kind === 'integer', { kind: 'result' });
    const parameter = parameters.find((each) => each.name === name);
    if (parameter) return integer(word, parameter.type.kind === 'integer', { kind: 'parameter', name });
    if (hasRecord && fields.byName.has(name)) return ofRecord(word);
    const fact = facts.find((each) => each === name);
    if (fact) return { kind: 'fact', name: fact };
    if (states.includes(name)) return { kind: 'state', name };
    const kinds = [
      ...(rule === 'sm_ensures' ? ['result'] : []),
      'a constant',
      ...(parameters.length > 0 ? [`a parameter of ${fn.name}`] : []),
      ...(hasRecord ? ['a tracked field', 'a state'] : []),
    ];
    const known = [
      ...(rule === 'sm_ensures' ? ['result'] : []),
      ...parameters.map((each) => each.name),
      ...(hasRecord ? fields.byName.keys() : []),
      ...facts,
    ];
    scope.unknown('name', word, known, `use ${kinds.join(', ')}, or one of ${facts.join(', ')}`);
    return undefined;
  };
}

function addRefusal(fn: Fn, rule: Word, code: Syntax, condition: Expression | undefined, scope: Scope): void {
  const name = ERROR_CODES.find((each) => code.kind === 'name' && each === code.word.text);
  if (!name) {
    scope.unknown('name', code.word, ERROR_CODES, `name the error with no sign: ${ERROR_CODES.join(', ')}`);
  } else if (!fn.result.signed) {
    const message = `sm_refuses is ignored: ${fn.name} returns ${fn.result.text}, which cannot be negative`;
    scope.report.add('ignored', rule, message, 'return int or long');
  } else {
    fn.refusals ??= [];
    fn.refusals.push({ code: name, ...(condition && { condition }) });
  }
}

/** The kernel shows only the registers of a blocked call, so they must tell which call and descriptor it is. */
function canBeWatched(fn: Fn, rule: Word, { functions, scope }: Surroundings): boolean {
  const words = fn.parameters.filter(({ type, transfer }) => isWord(type) && !transfer).slice(0, 5);
  const obstacles: [boolean, string, string][] = [
    [!fn.blocks, 'does not block', `add sm_block(${fn.name});`],
    [fn.kind === 'creation' || fn.kind === 'plain', 'waits on no descriptor', 'remove the rule'],
    [
      fn.subject === 'parameter' && !words.some(({ role }) => role === 'descriptor'),
      'does not pass its descriptor in a register',
      'make it an integer, among the first five parameters',
    ],
    [functions.indexOf(fn) >= 255, 'is not among the first 255 functions', 'declare it earlier'],
  ];
  const [, reason, hint = ''] = obstacles.find(([holds]) => holds) ?? [];
  if (reason) scope.report.add('ignored', rule, `${rule.text} is ignored: ${fn.name} ${reason}`, hint);
  return !reason;
}

/** Why a function cannot have sm_time, and what to do about it. */
function timeObstacle(fn: Fn, hasStep: boolean): [reason: string, hint: string] | undefined {
  if (fn.kind === 'plain' || fn.kind === 'terminal')
    return ['leaves no descriptor to keep the time in', 'remove the rule'];
  if (fn.blocks)
    return [
      'may block, and the clock would stand still while it waits',
      'name only the functions that block in sm_block, or return the tick and track it with desc_data_retval',
    ];
  if (fn.kind === 'creation' && hasStep) return ['has no earlier time to step from', 'remove the step'];
  return undefined;
}

/** Makes the field of an sm_time. It comes before the other rules, whose conditions may read the field. */
export function addTimeField(fn: Fn, { name: rule, values }: ConditionSyntax, around: Surroundings): void {
  const { fields, scope } = around;
  const [field, step] = values;
  if (!field) return;
  if (field.kind !== 'name' || field.member) {
    const hint = 'write sm_time(function, field) or sm_time(function, field, step);';
    scope.report.add('bad-annotation', field.word, 'sm_time takes the name of a field', hint);
    return;
  }
  const name = field.word.text;
  const [reason, hint = 'remove one of them'] =
    timeObstacle(fn, step !== undefined) ??
    (fn.time
      ? ['already has one']
      : fn.updates.some((each) => each.field === name)
        ? [`already sets ${name}`]
        : []);
  if (reason) {
    scope.report.add('contradictory-roles', rule, `${fn.name} cannot have sm_time: it ${reason}`, hint);
    return;
  }
  fields.add({ name, type: scalar('uint32_t', 4, false), shape: 'scalar' }, field.word);
  fn.updates.push(scope.report.place({ field: name, operation: 'set', from: { kind: 'time' } }, field.word));
  fn.time = { field: name };
}

export function addCondition(fn: Fn, { name: rule, values }: ConditionSyntax, around: Surroundings): void {
  const { scope } = around;
  const [names, least] = FORMS[rule.text] as [string[], number];
  const [first] = values;
  if (!first || values.length < least || values.length > names.length) {
    const hint = `write ${rule.text}(function, ${names.join(', ')});`;
    scope.report.add('bad-annotation', rule, `${rule.text} has the wrong arguments`, hint);
    return;
  }
  const read = (syntax: Syntax): Expression | undefined =>
    resolveExpression(syntax, scope, lookupIn(fn, rule.text, around));
  const once = (earlier: unknown): boolean => {
    if (earlier !== undefined)
      scope.report.add(
        'contradictory-roles',
        rule,
        `${fn.name} already has ${rule.text}`,
        'remove one of them',
      );
    return earlier === undefined;
  };
  if (rule.text === 'sm_refuses') {
    addRefusal(fn, rule, first, values[1] && read(values[1]), scope);
  } else if (rule.text === 'sm_on_error') {
    if (fn.result.signed)
      scope.report.add(
        'ignored',
        rule,
        `sm_on_error is ignored: ${fn.name} returns error codes`,
        'remove it',
      );
    else if (once(fn.onError)) fn.onError = evaluate(first, scope);
  } else if (rule.text === 'sm_time') {
    const step = fn.time && values[1] && read(values[1]);
    if (fn.time && step) fn.time.step = step;
  } else if (rule.text === 'sm_ensures') {
    fn.ensures.push(...[read(first) ?? []].flat());
  } else if (canBeWatched(fn, rule, around)) {
    const key = rule.text === 'sm_waits_while' ? 'waitsWhile' : 'waitsUntil';
    if (once(fn[key])) fn[key] = read(first);
  }
}
