/** The `service_global_info` block, in either spelling. */
import { LIMITS } from '../limits.js';
import type { Properties } from '../model.js';
import type { Setting, Word } from '../syntax/ast.js';
import { evaluate } from './expressions.js';
import type { Scope } from './scope.js';

type Values = Properties & { service: string };
type Key = keyof Values;

/** Where each property was given. */
export type Given = Partial<Record<Key, Word>>;

const DEFAULTS: Properties = {
  block: false,
  resourceData: false,
  resourceNamed: false,
  recovery: null,
  global: false,
  parent: 'Solo',
  closeChildren: false,
  closeRemove: false,
  descriptorData: false,
  strict: false,
  indexed: false,
  capacity: 64,
  dataLimit: 64,
};

/** A name with a value beside its key is a choice: set to true, it picks that value. */
const NAMES: ReadonlyMap<string, [key: Key, choice?: Values[Key]]> = new Map([
  ['service', ['service']],
  ['desc_block', ['block']],
  ['resc_has_data', ['resourceData']],
  ['resc_is_named', ['resourceNamed']],
  ['desc_recovery', ['recovery']],
  ['desc_is_global', ['global']],
  ['desc_global', ['global']],
  ['desc_has_parent', ['parent']],
  ['desc_dep_create_none', ['parent', 'Solo']],
  ['desc_dep_create_same', ['parent', 'Parent']],
  ['desc_dep_create_diff', ['parent', 'XCParent']],
  ['desc_close_children', ['closeChildren']],
  ['desc_close_subtree', ['closeChildren']],
  ['desc_close_self_only', ['closeChildren', false]],
  ['desc_close_remove', ['closeRemove']],
  ['desc_dep_close_removal', ['closeRemove']],
  ['desc_dep_close_keep', ['closeRemove', false]],
  ['desc_has_data', ['descriptorData']],
  ['desc_strict', ['strict']],
  ['desc_is_index', ['indexed']],
  ['desc_capacity', ['capacity']],
  ['desc_data_limit', ['dataLimit']],
]);

function readValue({ name, value }: Setting, key: Key | 'choice', scope: Scope): Values[Key] | undefined {
  const refuse = (expected: string): undefined => {
    scope.report.add(
      'bad-value',
      value?.word ?? name,
      `${name.text} must be ${expected}`,
      `write ${name.text} = and its value`,
    );
  };
  const text = value && value.kind !== 'operation' ? value.word.text : '';
  if (key === 'service') return value?.kind === 'name' ? text : refuse('a name');
  if (key === 'parent') {
    const kind = ['Solo', 'Parent', 'XCParent'].find((each) => each.toLowerCase() === text.toLowerCase());
    return kind ?? refuse('Solo, Parent or XCParent');
  }
  if (key === 'recovery')
    return (
      ['Lazy', 'Eager'].find((each) => each.toLowerCase() === text.toLowerCase()) ?? refuse('Lazy or Eager')
    );
  if (key === 'capacity' || key === 'dataLimit') {
    const most = key === 'capacity' ? LIMITS.capacity : LIMITS.bufferBytes;
    const count = value ? evaluate(value, scope) : 0;
    return count === undefined || (count >= 1 && count <= most) ? count : refuse(`from 1 to ${most}`);
  }
  return /^(true|false|0|1)$/i.test(text) ? /^(true|1)$/i.test(text) : refuse('true or false');
}

export function resolveProperties(
  settings: Setting[],
  scope: Scope,
): { properties: Properties; service?: string; given: Given } {
  const values: Partial<Record<Key, Values[Key]>> = {};
  const given: Given = {};
  for (const setting of settings) {
    const { name } = setting;
    const [key, choice] = NAMES.get(name.text) ?? [];
    if (!key) {
      scope.unknown('property', name, NAMES.keys(), `the properties are ${[...NAMES.keys()].join(', ')}`);
      continue;
    }
    const read = readValue(setting, choice === undefined ? key : 'choice', scope);
    if (read === undefined || (choice !== undefined && !read)) continue;
    const value = choice ?? read;
    const earlier = given[key];
    if (earlier && values[key] !== value) {
      scope.report.add(
        'contradictory-properties',
        name,
        `${name.text} contradicts the earlier ${earlier.text}`,
        'remove one of them',
      );
      continue;
    }
    values[key] = value;
    given[key] = name;
  }
  const { service, ...properties } = { ...DEFAULTS, ...values } as Properties & { service?: string };
  return { properties, service, given };
}
