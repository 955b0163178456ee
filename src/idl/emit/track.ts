/** What a successful call writes in its descriptor's record. */
import { type Fn, type Parameter, type Restorer, type Update, withRole } from '../model.js';
import { sourceOf } from '../resolve/fields.js';
import { block, type Code, indent, when } from './c.js';
import { printCondition } from './conditions.js';
import { originOf, type StubPlan, stateName } from './plan.js';
import { roomOf } from './record.js';
import { bucketOf, giveBack, rememberId } from './table.js';
import { bytesOf, functionName, times } from './wire.js';

/** The conditions under which a buffer is too long for its tracked copy. */
export function exceedsRoom({ model, fieldOf, textNames }: StubPlan, fn: Fn): string[] {
  const names = [fn.kind === 'creation' && withRole(fn, 'descriptor'), withRole(fn, 'parent')];
  return [
    ...names.flatMap((name) =>
      name && textNames ? `sg_exceeds(${bytesOf(name)}, ${model.properties.dataLimit})` : [],
    ),
    ...fn.updates.flatMap((update) => {
      const field = fieldOf(update.field);
      const source = sourceOf(fn, update);
      if (!source || field.shape === 'scalar') return [];
      const count = field.shape === 'string' ? bytesOf(source) : `(sg_word)${source.transfer?.length}`;
      return `sg_exceeds(${count}, ${roomOf(field, model)})`;
    }),
  ];
}

function store(plan: StubPlan, fn: Fn, update: Update, counted: string): Code {
  const { from, field, operation } = update;
  const target = `sg_desc->data.${field}`;
  const source = sourceOf(fn, update);
  const assign = (value: string): string => `${target} ${operation === 'add' ? '+=' : '='} ${value};`;
  if (from.kind === 'count') {
    return [
      `${counted}->data.${field}${from.step > 0 ? '++' : '--'};`,
      plan.held.has(field) &&
        `sg_holders_${from.step > 0 ? 'add' : 'remove'}(&${counted}->holders_${field});`,
    ];
  }
  if (from.kind === 'time') {
    const step = fn.time?.step && printCondition(plan, fn, fn.time.step);
    return assign(step ? `sg_whole_steps(${target}, sg_time, ${step})` : 'sg_time');
  }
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

/** `outputs` copies them to the caller. A replay needs an in/out argument as it was before that, and a step reads the old fields. */
function stores(plan: StubPlan, fn: Fn, outputs: Code, counted = 'sg_desc'): Code {
  const isInput = (update: Update): boolean =>
    update.from.kind === 'time' ||
    (update.operation === 'set' && sourceOf(fn, update)?.transfer?.direction === 'both');
  const all = (updates: Update[]): Code => updates.map((update) => store(plan, fn, update, counted));
  return [
    all(fn.updates.filter(isInput)),
    outputs,
    all(fn.updates.filter((update) => !isInput(update))),
    plan.triggers.get(fn.name)?.map((restorer) => `sg_desc->needs_${restorer} = true;`),
  ];
}

function noteCaller({ shared }: StubPlan, who: string): Code {
  return [`${who}.thread = (uint8_t)sg_thread();`, shared && `${who}.component = (uint8_t)sg_self();`];
}

/** A record is reused, so whatever this creation does not set must not be left from the last descriptor. */
function clearRest({ model, remembered, held }: StubPlan, fn: Fn): Code {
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
    [...held].map((field) => `sg_desc->holders_${field}.used = 0;`),
    remembered.size > 0 && 'memset(&sg_desc->by, SG_NOBODY, sizeof sg_desc->by);',
    model.interleaves && [
      'sg_desc->changes = 0;',
      `sg_clear_moments(sg_desc->moments, SG_COUNT(sg_desc->moments), ${stateName(fn.name)});`,
    ],
  ];
}

/** What a record keeps of a parent that is not tracked: its id, or that its name follows. */
export function outsideId({ textNames }: StubPlan, parent: Parameter): string {
  return textNames ? '1' : `SG_VALUE(${parent.name})`;
}

function noteMoment(record: string, at: number, isProven: boolean): string {
  return `${record}->moments[${at}] = (struct sg_moment){++${record}->changes, ${record}->state, ${isProven}};`;
}

/** A state in which the parent took a new child is a surer guess than one in which it took a moved one. */
function adopt(plan: StubPlan, fn: Fn, parent: Parameter, outside = outsideId(plan, parent)): Code {
  const at = plan.model.restorers.findIndex(({ kind }) => kind === 'children');
  const isNew = fn.kind === 'creation';
  return [
    at >= 0 &&
      when(
        isNew ? 'sg_parent' : `sg_parent && !sg_parent->moments[${at}].is_proven`,
        noteMoment('sg_parent', at, isNew),
      ),
    `sg_adopt((struct sg_node *)sg_parent, &sg_desc->node, ${outside});`,
    plan.textNames &&
      when('!sg_parent', `memcpy(sg_desc->outside_name, ${parent.name}, ${bytesOf(parent)});`),
  ];
}

function move(plan: StubPlan, fn: Fn, parent: Parameter): Code {
  // A parent that ended while the call was blocked counts as none, and its handle is no id of the server's.
  const id = outsideId(plan, parent);
  const outside = fn.blocks && !plan.keyed ? `${id} > 0 ? 0 : ${id}` : id;
  return [
    '/* D1: it has a new parent, under which it will be rebuilt. */',
    plan.keepsClosed ? 'sg_leave_parent(sg_desc);' : 'sg_detach(&sg_desc->node);',
    adopt(plan, fn, parent, outside),
  ];
}

/** `id` is the server's name for the new descriptor. A parent that ended during the call counts as none. */
export function trackCreation(
  plan: StubPlan,
  fn: Fn,
  id: string,
  parentMayEnd: boolean,
  outputs: Code,
): Code {
  const { uses, keyed, generation } = plan;
  const parent = withRole(fn, 'parent');
  const name = plan.textNames && withRole(fn, 'descriptor');
  const outside = parentMayEnd ? 'sg_outside' : undefined;
  const enter = [
    `sg_desc->entry.id = ${name ? `sg_hash_name(${name.name})` : id};`,
    name && `memcpy(sg_desc->name, ${name.name}, ${bytesOf(name)});`,
    keyed && !plan.indexed && `sg_bucket_add(&${bucketOf(plan, 'sg_desc->entry.id')}, &sg_desc->entry);`,
    rememberId(plan),
    parent && adopt(plan, fn, parent, outside),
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
    noteCaller(plan, 'sg_desc->entry.creator'),
    plan.creations.length > 1 && `sg_desc->origin = ${stateName(fn.name)};`,
    plan.storesState && `sg_desc->state = ${stateName(fn.name)};`,
    clearRest(plan, fn),
    stores(plan, fn, outputs),
    plan.shared && [
      '/* G0: this component may crash here, so the record counts only once it is whole. */',
      'SG_IN_THIS_ORDER();',
    ],
    `sg_desc->entry.generation = ${generation};`,
  ];
}

function trackEnd(plan: StubPlan, fn: Fn, outputs: Code): Code {
  return [
    plan.keepsClosed
      ? [
          stores(plan, fn, outputs),
          !fn.anonymous && noteCaller(plan, 'sg_desc->closer'),
          plan.terminals.length > 1 && `sg_desc->closed_by = ${functionName(fn)};`,
        ]
      : outputs,
    plan.tree ? 'sg_close(sg_desc);' : 'sg_forget(sg_desc);',
  ];
}

/**
 * Notes the state in which each restorer should be called. Where it has itself succeeded is the best guess, unless
 * a step of the walk changes its value later. Failing that, it is where the value last changed.
 */
function noteMoments(plan: StubPlan, fn: Fn, counted: string, afterStep: boolean): Code {
  const isStep = (fn.kind === 'mover' || fn.kind === 'reset') && !fn.cumulative;
  if (!plan.model.interleaves || isStep !== afterStep) return false;
  const changes = (restorer: Restorer): boolean =>
    restorer.kind === 'repeat'
      ? fn.updates.some(
          ({ field, from }) => field === restorer.field && from.kind === 'count' && from.step > 0,
        )
      : restorer.kind === 'set' &&
        (restorer.triggers.includes(fn.name) ||
          fn.updates.some(({ field }) => restorer.sums.includes(field)));
  return plan.model.restorers.map((restorer, at) => {
    const isOwn = restorer.fn === fn.name;
    const record = restorer.kind === 'repeat' ? counted : 'sg_desc';
    const note = noteMoment(record, at, isOwn);
    if (!isOwn && !changes(restorer)) return false;
    return isOwn || isStep ? note : when(`!${record}->moments[${at}].is_proven`, note);
  });
}

/** `counted` is the record that sm_counter applies to. */
export function trackUse(plan: StubPlan, fn: Fn, counted: string, outputs: Code): Code {
  if (fn.kind === 'terminal') return trackEnd(plan, fn, outputs);
  const parent = withRole(fn, 'parent');
  return [
    parent && move(plan, fn, parent),
    stores(plan, fn, outputs, counted),
    noteMoments(plan, fn, counted, false),
    plan.storesState && fn.kind === 'reset' && `sg_desc->state = ${originOf(plan)};`,
    plan.storesState && fn.kind === 'mover' && `sg_desc->state = ${stateName(fn.name)};`,
    noteMoments(plan, fn, counted, true),
    plan.storesMover && fn.kind === 'mover' && noteCaller(plan, 'sg_desc->mover'),
    plan.remembered.has(fn) && noteCaller(plan, `sg_desc->by.${fn.name}`),
  ];
}
