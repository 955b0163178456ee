/** Checks on a server's answer. One that fails reboots the server, and the call is made again. */
import type { Expression, Fn } from '../model.js';
import { type Code, call, declare, define, unlikely } from './c.js';
import { literal } from './headers.js';
import { originOf, type StubPlan, stateName } from './plan.js';

function print(expression: Expression, nested = false): string {
  switch (expression.kind) {
    case 'number':
      return literal(expression.value);
    case 'result':
      return 'sg_result';
    case 'field':
      return `sg_desc->data.${expression.name}`;
    case 'operation': {
      const [left, right] = expression.operands.map((operand) => print(operand, true));
      const text = right ? `${left} ${expression.operator} ${right}` : `${expression.operator}${left}`;
      return nested ? `(${text})` : text;
    }
    default:
      return expression.name;
  }
}

/** What a postcondition reads, as parameters of the function that checks it and as arguments for them. */
function inputsOf(fn: Fn): [declaration: string, value: string][] {
  const inputs = new Map<string, string>();
  const visit = (expression: Expression): void => {
    if (expression.kind === 'operation') expression.operands.forEach(visit);
    if (expression.kind === 'result')
      inputs.set(declare(fn.result, 'sg_result'), `(${fn.result.text})sg_reply.value`);
    if (expression.kind === 'field') inputs.set('const struct sg_record *sg_desc', 'sg_desc');
    const parameter =
      expression.kind === 'parameter' && fn.parameters.find(({ name }) => name === expression.name);
    if (parameter) inputs.set(declare(parameter.type, parameter.name), parameter.name);
  };
  fn.ensures.forEach(visit);
  return [...inputs];
}

const STYLE_WARNINGS: readonly string[] =
  'sign-compare type-limits tautological-compare bool-compare bool-operation int-in-bool-context enum-compare overflow'.split(
    ' ',
  );

export function postconditions({ model }: StubPlan): Code {
  const checked = model.functions.filter((fn) => fn.ensures.length > 0);
  return (
    checked.length > 0 && [
      '/* sm_ensures. The conditions follow the rules of C, and are not held to its style warnings. */',
      '#pragma GCC diagnostic push',
      STYLE_WARNINGS.map((warning) => `#pragma GCC diagnostic ignored "-W${warning}"`),
      '',
      checked.map((fn) => {
        const inputs = inputsOf(fn).map(([declaration]) => declaration);
        const conditions = fn.ensures.map((condition) => print(condition, fn.ensures.length > 1));
        return define(
          `SG_INLINE bool ${call(`sg_ensures_${fn.name}`, inputs.length > 0 ? inputs : 'void')}`,
          `return ${conditions.join(' && ')};`,
        );
      }),
      '#pragma GCC diagnostic pop',
      '',
    ]
  );
}

export function reject(condition: string, first?: Code): Code {
  return unlikely(condition, [first, 'return sg_reject();']);
}

/** The C condition under which the function's postcondition is broken, if it has one. */
export function brokenPostcondition(fn: Fn): string | undefined {
  const inputs = inputsOf(fn).map(([, value]) => value);
  return fn.ensures.length > 0 ? `!${call(`sg_ensures_${fn.name}`, inputs)}` : undefined;
}

/** With desc_strict: the server accepted a call that the state machine, or a count at zero, forbids. */
export function checkLegal(plan: StubPlan, fn: Fn, counted: string): Code {
  if (!plan.strict) return false;
  const state = plan.storesState ? 'sg_desc->state' : originOf(plan);
  const restricted = fn.after.length > 0 && fn.after.length < plan.model.states.length;
  const faults = [
    ...(restricted ? [fn.after.map((name) => `${state} != ${stateName(name)}`).join(' && ')] : []),
    ...fn.updates.flatMap(({ from, field }) =>
      from.kind === 'count' && from.step < 0 ? `${counted}->data.${field} == 0` : [],
    ),
  ];
  return (
    faults.length > 0 && [
      '/* desc_strict: a sound server would have refused. */',
      faults.map((fault) => reject(fault)),
    ]
  );
}
