/** The IDL's conditions as C expressions, and what each needs to have in scope. */
import { type Expression, type Fact, type Fn, leavesOf } from '../model.js';
import { type Code, declare } from './c.js';
import { literal } from './headers.js';
import { type StubPlan, stateName } from './plan.js';
import { referencesOf } from './references.js';

/** The variable that points to the record which a field or a fact is about. */
function recordOf(plan: StubPlan, fn: Fn, of: string | undefined): string {
  if (of === undefined) return fn.kind === 'creation' ? 'sg_old' : 'sg_desc';
  return referencesOf(plan, fn).find(({ parameter }) => parameter?.name === of)?.record as string;
}

/** Each fact, given its descriptor's record. One that the table does not hold has no `record` in it. */
function printFact({ server, shared, tree }: StubPlan, fact: Fact, record: string): string {
  return {
    sg_caller: '(int32_t)sg_self()',
    sg_caller_thread: '(int32_t)sg_thread()',
    sg_now: '(int32_t)sg_now()',
    sg_has_waiters: `sg_has_waiters(${server})`,
    sg_exists: `sg_is_live(${record})`,
    sg_state: `${record}->state`,
    sg_holder: `${record}->mover.thread`,
    sg_creator: shared ? `${record}->entry.creator.component` : '(int32_t)sg_self()',
    sg_has_children: tree ? `(${record}->node.child != NULL)` : '0',
  }[fact];
}

export function printCondition(plan: StubPlan, fn: Fn, expression: Expression, nested = false): string {
  switch (expression.kind) {
    case 'number':
      return literal(expression.value);
    case 'result':
      return 'sg_result';
    case 'state':
      return stateName(expression.name);
    case 'field':
    case 'fact': {
      const record = recordOf(plan, fn, expression.of);
      const value =
        expression.kind === 'fact'
          ? printFact(plan, expression.name, record)
          : `${record}->data.${expression.name}`;
      // A parent or a second descriptor need not be tracked, and all that is known of it is then 0.
      return expression.of && expression.name !== 'sg_exists' ? `(${record} ? ${value} : 0)` : value;
    }
    case 'operation': {
      const { operator, operands } = expression;
      const continues = (operand: Expression): boolean =>
        operand.kind === 'operation' && operand.operator === operator && ['&&', '||'].includes(operator);
      const [left, right] = operands.map((each) => printCondition(plan, fn, each, !continues(each)));
      const text = right ? `${left} ${operator} ${right}` : `${operator}${left}`;
      return nested && (right || operator !== '!') ? `(${text})` : text;
    }
    default:
      return expression.name;
  }
}

/** What conditions read, as parameters of the function that tests them and as arguments for those. */
export function inputsOf(
  plan: StubPlan,
  fn: Fn,
  conditions: Expression[],
): { declarations: string[]; names: string[] } {
  const inputs = new Map<string, string>();
  for (const leaf of conditions.flatMap(leavesOf)) {
    if (leaf.kind === 'result') inputs.set('sg_result', declare(fn.result, 'sg_result'));
    const parameter = leaf.kind === 'parameter' && fn.parameters.find(({ name }) => name === leaf.name);
    if (parameter) inputs.set(parameter.name, declare(parameter.type, parameter.name));
    if (leaf.kind !== 'field' && leaf.kind !== 'fact') continue;
    const record = recordOf(plan, fn, leaf.of);
    if (printCondition(plan, fn, leaf).includes(record))
      inputs.set(record, `const struct sg_record *${record}`);
  }
  return { declarations: [...inputs.values()], names: [...inputs.keys()] };
}

const STYLE_WARNINGS: readonly string[] = (
  'sign-compare type-limits tautological-compare bool-compare bool-operation int-in-bool-context ' +
  'enum-compare overflow logical-not-parentheses parentheses'
).split(' ');

/** Surrounds the functions that hold a user's conditions. */
export function unstyled(functions: Code[]): Code {
  return (
    functions.length > 0 && [
      "/* The IDL's conditions follow the rules of C, and are not held to its style warnings. */",
      '#pragma GCC diagnostic push',
      STYLE_WARNINGS.map((warning) => `#pragma GCC diagnostic ignored "-W${warning}"`),
      '',
      functions,
      '#pragma GCC diagnostic pop',
      '',
    ]
  );
}
