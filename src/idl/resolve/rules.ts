/** The `sm_...(...)` statements, with their functions looked up. */
import type { Fn } from '../model.js';
import type { Term, Word } from '../syntax/ast.js';
import { CONDITION_RULES } from '../syntax/grammar.js';
import { soleName } from './annotations.js';
import type { Scope } from './scope.js';

const ROLES = [
  'sm_creation',
  'sm_terminal',
  'sm_block',
  'sm_wakeup',
  'sm_reset',
  'sm_interruptible',
  'sm_infallible',
  'sm_anonymous',
] as const;
type Role = (typeof ROLES)[number];

const FORMS: ReadonlyMap<string, string[]> = new Map([
  ...ROLES.map((role): [string, string[]] => [role, ['function']]),
  ['sm_transition', ['function', 'next_function']],
  ['sm_counter', ['field', 'up_function', 'down_function']],
]);

export interface Rules {
  /** The functions in each role, and where they were given it. */
  roles: Record<Role, Map<Fn, Word>>;
  transitions: { from: Fn; to: Fn; where: Word }[];
  counters: { field: Word; up: Fn; down: Fn }[];
}

export function findFunction(word: Word, functions: ReadonlyMap<string, Fn>, scope: Scope): Fn | undefined {
  const fn = functions.get(word.text);
  if (!fn) scope.unknown('function', word, functions.keys(), 'give its prototype in this file');
  return fn;
}

export function resolveRules(
  statements: { name: Word; list: Term[] }[],
  functions: ReadonlyMap<string, Fn>,
  scope: Scope,
): Rules {
  const roles = Object.fromEntries(ROLES.map((role) => [role, new Map()])) as Rules['roles'];
  const rules: Rules = { roles, transitions: [], counters: [] };
  for (const { name, list } of statements) {
    const form = FORMS.get(name.text);
    if (!form) {
      scope.unknown(
        'annotation',
        name,
        [...FORMS.keys(), ...CONDITION_RULES],
        'if this is a prototype, give it a return type',
      );
      continue;
    }
    const words = list.flatMap((term) => soleName(term) ?? []);
    if (list.length !== form.length || words.length !== form.length) {
      scope.report.add(
        'bad-annotation',
        name,
        `${name.text} has the wrong arguments`,
        `write ${name.text}(${form.join(', ')});`,
      );
      continue;
    }
    const field = name.text === 'sm_counter' ? words.shift() : undefined;
    if (field) scope.declareLocal(field);
    const [first, second] = words.map((word) => findFunction(word, functions, scope));
    if (first && words.length === 1) roles[name.text as Role].set(first, name);
    if (first && second && field) rules.counters.push({ field, up: first, down: second });
    if (first && second && !field) rules.transitions.push({ from: first, to: second, where: name });
  }
  return rules;
}
