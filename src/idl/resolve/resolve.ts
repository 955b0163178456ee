/** Statements to the model. A pass runs only if the ones it builds on found no error. */
import { type Reporter, START } from '../diagnostics.js';
import { LIMITS } from '../limits.js';
import type { InterfaceModel } from '../model.js';
import type { Setting, Statement, Tree } from '../syntax/ast.js';
import { attachComment, commentOf } from '../syntax/comments.js';
import { addCondition, addTimeField } from './conditions.js';
import { checkContradictions, checkDoubts, checkHandleWidths } from './consistency.js';
import { defineConstant, defineType } from './declarations.js';
import { FieldSet } from './fields.js';
import { checkBlocking, checkResourceKeys, checkResults, eagerReason } from './hazards.js';
import { buildMachine } from './machine.js';
import { assignNaming } from './naming.js';
import { type Given, resolveProperties } from './properties.js';
import { type Draft, resolvePrototype } from './prototypes.js';
import { assignRoles } from './roles.js';
import { findFunction, resolveRules } from './rules.js';
import { Scope } from './scope.js';
import { findTextNames } from './text-names.js';
import { planTracking } from './tracking.js';

/** The generated NAME.h would hide one of these. */
const RUNTIME_HEADERS: readonly string[] =
  'abi marshal sg slots stub track track_doubt track_walk workload stdbool stddef stdint'.split(' ');

function only<K extends Statement['kind']>(
  statements: Statement[],
  kind: K,
): Extract<Statement, { kind: K }>[] {
  return statements.filter(
    (statement): statement is Extract<Statement, { kind: K }> => statement.kind === kind,
  );
}

function readDeclarations(statements: Statement[], scope: Scope): Draft[] {
  const drafts: Draft[] = [];
  for (const statement of statements) {
    const declared = scope.declarations.length;
    if (statement.kind === 'define') defineConstant(statement.name, statement.value, scope);
    if (statement.kind === 'type') defineType(statement, scope);
    const draft =
      statement.kind === 'function' && resolvePrototype(statement.notes, statement.prototype, scope);
    if (draft) drafts.push(draft);
    const described = draft
      ? draft.fn
      : scope.declarations.slice(declared).find(({ kind }) => kind !== 'assumed');
    if (described) attachComment(described, commentOf(statement));
  }
  return drafts;
}

function nameInterface(
  service: string | undefined,
  given: Given,
  fileName: string,
  report: Reporter,
): string {
  const stem = (fileName.split(/[\\/]/).at(-1) ?? '').replace(/\.[^.]*$/, '');
  const name = service ?? stem.replace(/\W/g, '_').replace(/^(?=\d|$)/, '_');
  if (RUNTIME_HEADERS.includes(name)) {
    report.add(
      'reserved-name',
      given.service ?? START,
      `the runtime already has a header ${name}.h`,
      'name the interface with service = NAME in service_global_info',
    );
  }
  return name;
}

/** The names that the generated files add to the user's. */
function claimGeneratedNames(name: string, drafts: Draft[], scope: Scope): void {
  const names = [
    `${name.toUpperCase()}_CAPACITY`,
    ...['write', 'read', 'size', 'truncate'].map((call) => `${name}_resource_${call}`),
    ...drafts.flatMap(({ fn }) => [`${fn.name}_impl`, `${fn.name}_invoke`]),
  ];
  for (const each of names) scope.reserve(each);
}

export function resolve(
  { statements, description, lost }: Tree,
  fileName: string,
  report: Reporter,
): InterfaceModel | null {
  const scope = new Scope(report, lost);
  const excess = only(statements, 'function')[LIMITS.functions];
  if (excess) {
    report.add(
      'limit',
      excess.prototype.words[0] ?? START,
      `there are more than ${LIMITS.functions} functions`,
      'split the interface',
    );
    return null;
  }
  const drafts = readDeclarations(statements, scope);
  const functions = drafts.map(({ fn }) => fn);
  const byName = new Map(functions.map((fn) => [fn.name, fn]));
  const rules = resolveRules(only(statements, 'rule'), byName, scope);
  const conditions = only(statements, 'condition').map((syntax) => ({
    fn: findFunction(syntax.fn, byName, scope),
    syntax,
  }));
  const times = conditions.filter(({ syntax }) => syntax.name.text === 'sm_time');
  for (const [field] of times.map(({ syntax }) => syntax.values))
    if (field?.kind === 'name') scope.declareLocal(field.word);
  const isWhole = report.errors === 0;

  const settings: Setting[] = only(statements, 'properties').flatMap((block) => block.settings);
  const { properties, service, given } = resolveProperties(settings, scope);
  const name = nameInterface(service, given, fileName, report);
  claimGeneratedNames(name, drafts, scope);
  scope.checkLocals();
  if (!lost.has('service_global_info')) checkContradictions(drafts, properties, given, report);
  if (isWhole && functions.length === 0)
    report.add(
      'no-functions',
      START,
      'the file declares no function',
      'add a prototype, such as int ping(void);',
    );
  // With part of the file unread, the state machine would only seem to have holes.
  if (lost.size > 0 || functions.length === 0) return null;

  assignRoles(drafts, rules, report);
  if (!isWhole && rules.roles.sm_creation.size === 0) return null;
  const naming = assignNaming(drafts, report);
  if (naming === 'none' && report.errors > 0) return null;
  // With desc_block and no sm_block, any function may be the one that blocks.
  if (properties.block && rules.roles.sm_block.size === 0) for (const fn of functions) fn.blocks = true;
  const machine = {
    name,
    properties,
    declarations: scope.declarations,
    functions,
    naming,
    textNames: findTextNames(functions, naming, report),
    ...buildMachine(functions, rules, report),
  };
  if (naming === 'handle') checkHandleWidths(functions, properties, report);
  if ((naming !== 'key' || machine.textNames) && properties.indexed && given.indexed) {
    const message = 'desc_is_index is ignored: clients do not name the descriptors by numbers';
    report.add('ignored', given.indexed, message, 'remove it');
  }
  const fields = new FieldSet(properties, report);
  for (const fn of functions) fields.collect(fn);
  const around = { ...machine, fields, scope };
  for (const { fn, syntax } of times) if (fn) addTimeField(fn, syntax, around);
  for (const { fn, syntax } of conditions) if (fn) addCondition(fn, syntax, around);
  for (const [fn, where] of rules.roles.sm_infallible) {
    if (fn.refusals?.length)
      report.add(
        'contradictory-roles',
        where,
        `${fn.name} is infallible, and has sm_refuses`,
        'remove one of them',
      );
  }
  checkDoubts(drafts, rules, properties, given, report);
  checkBlocking(rules.roles.sm_block.keys(), report);
  checkResourceKeys(machine, given, report);
  // A result whose type was refused would only seem unable to carry an error.
  if (isWhole) checkResults(functions, report);
  const model = { ...machine, eager: eagerReason(machine), ...planTracking(machine, fields, report) };
  return report.errors > 0 ? null : attachComment(model, description);
}
