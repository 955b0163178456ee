/** `sm_ensures`: conditions over the result, the arguments and the tracked fields. */
import type { CType, Expression, Fn } from '../model.js';
import type { Syntax } from '../syntax/ast.js';
import { type Lookup, resolveExpression } from './expressions.js';
import type { FieldSet } from './fields.js';
import type { Scope } from './scope.js';

export function addPostcondition(fn: Fn, condition: Syntax, fields: FieldSet, scope: Scope): void {
  const hasRecord = fn.kind !== 'creation' && fn.kind !== 'plain';
  const lookup: Lookup = (word) => {
    const name = word.text;
    const integer = (type: CType | undefined, expression: Expression): Expression | undefined => {
      if (type?.kind === 'integer') return expression;
      scope.report.add(
        'bad-expression',
        word,
        `${name} is not an integer`,
        'a postcondition compares integers',
      );
      return undefined;
    };
    if (name === 'result') return integer(fn.result, { kind: 'result' });
    const parameter = fn.parameters.find((each) => each.name === name);
    if (parameter) return integer(parameter.type, { kind: 'parameter', name });
    const field = hasRecord ? fields.byName.get(name) : undefined;
    if (field) return integer(field.shape === 'scalar' ? field.type : undefined, { kind: 'field', name });
    const known = [
      'result',
      ...fn.parameters.map((each) => each.name),
      ...(hasRecord ? fields.byName.keys() : []),
    ];
    scope.unknown(
      'name',
      word,
      known,
      `use result, a constant, a parameter of ${fn.name}${hasRecord ? ' or a tracked field' : ''}`,
    );
    return undefined;
  };
  const expression = resolveExpression(condition, scope, lookup);
  if (expression) fn.ensures.push(expression);
}
