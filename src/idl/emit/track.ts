/** What a successful call writes in its descriptor's record. */
import { type Fn, type Update, withRole } from '../model.js';
import { sourceOf } from '../resolve/fields.js';
import { block, type Code, indent, when } from './c.js';
import { originOf, type StubPlan, stateName } from './plan.js';
import { roomOf } from './record.js';
import { bucketOf, giveBack, rememberId } from './table.js';
import { bytesOf, times } from './wire.js';

/** The conditions under which a buffer is too long for its tracked copy. */
export function exceedsRoom({ model, fieldOf }: StubPlan, fn: Fn): string[] {
  return fn.updates.flatMap((update) => {
    const field = fieldOf(update.field);
    const source = sourceOf(fn, update);
    if (!source || field.shape === 'scalar') return [];
    const count = field.shape === 'string' ? bytesOf(source) : `(uint32_t)${source.transfer?.length}`;
    return `sg_exceeds(${count}, ${roomOf(field, model)})`;
  });
}

function store(plan: StubPlan, fn: Fn, update: Update, counted: string): Code {
  const { from, field, operation } = update;
  const target = `sg_desc->data.${field}`;
  const source = sourceOf(fn, update);
  const assign = (value: string): string => `${target} ${operation === 'add' ? '+=' : '='} ${value};`;
  if (from.kind === 'count') return `${counted}->data.${field}${from.step > 0 ? '++' : '--'};`;
  if (!source) return assign(`(${fn.result.text})sg_reply.value`);
  const { shape, type } = plan.fieldOf(field);
  if (shape === 'scalar') return assign(`${source.transfer ? '*' : ''}${source.name}`);
  if (shape === 'string') return `memcpy(${target}, ${source.name}, ${bytesOf(source)});`;
  const size = type.bytes === 1 ? '1' : `sizeof(${type.text})`;
  return [
    `${target}.count = (uint32_t)${source.transfer?.length};`,
    `memcpy(${target}.items, ${source.name}, ${times(`${target}.count`, size)});`,
  ];
}

function stores(plan: StubPlan, fn: Fn, counted = 'sg_desc'): Code {
  return [
    fn.updates.map((update) => store(plan, fn, update, counted)),
    plan.triggers.get(fn.name)?.map((restorer) => `sg_desc->needs_${restorer} = true;`),
  ];
}

/** A record is reused, so whatever this creation does not set must not be left from the last descriptor. */
function clearRest({ model }: StubPlan, fn: Fn): Code {
  const set = new Set(fn.updates.flatMap(({ field, operation }) => (operation === 'set' ? field : [])));
  return [
    model.fields.map(({ name, shape, type }) => {
      const zero = type.kind === 'struct' && shape === 'scalar' ? `(${type.text}){}` : '0';
      return (
        !set.has(name) &&
        `sg_desc->data.${name}${{ scalar: '', string: '[0]', array: '.count' }[shape]} = ${zero};`
      );
    }),
    model.restorers.map(
      (restorer) =>
        restorer.kind === 'set' && restorer.triggers.length > 0 && `sg_desc->needs_${restorer.fn} = false;`,
    ),
  ];
}

/** `id` is the server's name for the new descriptor. A parent that ended during the call counts as none. */
export function trackCreation(plan: StubPlan, fn: Fn, id: string, parentMayEnd: boolean): Code {
  const { uses, keyed, generation } = plan;
  const parent = withRole(fn, 'parent');
  const enter = [
    `sg_desc->entry.id = ${id};`,
    keyed && !plan.indexed && `sg_bucket_add(&${bucketOf(plan, 'sg_desc->entry.id')}, &sg_desc->entry);`,
    rememberId(plan),
    parent &&
      `sg_adopt((struct sg_node *)sg_parent, &sg_desc->node, ${parentMayEnd ? 'sg_outside' : `(int32_t)${parent.name}`});`,
    uses.has('D0') && `sg_desc->node.subtree = ${generation};`,
  ];
  const madeAgain = [
    '/* The server let it be made again, so it starts over. */',
    giveBack(plan),
    'sg_desc = sg_old;',
  ];
  return [
    keyed && !plan.strict
      ? [block('if (sg_unlikely(sg_old))', madeAgain, ' else {'), indent(enter), '}']
      : enter,
    `sg_desc->entry.generation = ${generation};`,
    'sg_desc->entry.thread = (uint8_t)sg_thread();',
    uses.has('U0') && [
      '/* U0: the other clients come here to have it rebuilt. */',
      'sg_desc->entry.component = (uint8_t)sg_self();',
      `sg_rebuilders[${plan.server}] = sg_rebuild;`,
    ],
    plan.creations.length > 1 && `sg_desc->origin = ${stateName(fn.name)};`,
    plan.storesState && `sg_desc->state = ${stateName(fn.name)};`,
    clearRest(plan, fn),
    stores(plan, fn),
  ];
}

function trackEnd(plan: StubPlan, fn: Fn): Code {
  return [
    plan.keepsClosed &&
      when('sg_desc->node.child', [
        stores(plan, fn),
        'sg_desc->closer = (uint8_t)sg_thread();',
        plan.terminals.length > 1 && `sg_desc->closed_by = ${plan.terminals.indexOf(fn)};`,
      ]),
    plan.tree ? 'sg_close(sg_desc);' : 'sg_forget(sg_desc);',
  ];
}

/** `counted` is the record that sm_counter applies to. */
export function trackUse(plan: StubPlan, fn: Fn, counted: string): Code {
  if (fn.kind === 'terminal') return trackEnd(plan, fn);
  return [
    stores(plan, fn, counted),
    plan.storesState && fn.kind === 'reset' && `sg_desc->state = ${originOf(plan)};`,
    plan.storesState && fn.kind === 'mover' && `sg_desc->state = ${stateName(fn.name)};`,
    plan.steps.length > 0 && fn.kind === 'mover' && 'sg_desc->mover = (uint8_t)sg_thread();',
  ];
}
