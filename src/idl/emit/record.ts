/** The record that tracks one descriptor: its C definition and its size. */
import type { CType, InterfaceModel, Member, TrackedField } from '../model.js';
import { BYTE, layOut, scalar } from '../resolve/types.js';
import { block, type Code, declare } from './c.js';
import { planOf, type StubPlan, stateName } from './plan.js';

/** Of `struct sg_entry` and `struct sg_node` in track.h. */
const ENTRY_BYTES = 20;
const NODE_BYTES = 52;

/** The narrowest type that can number this many things. */
export function indexType(count: number): CType {
  return count > 256 ? scalar('uint16_t', 2, false) : BYTE;
}

/** How many elements of a buffer are kept. */
export function roomOf({ type }: TrackedField, { properties }: InterfaceModel): number {
  return Math.floor(properties.dataLimit / type.bytes);
}

const WHO: CType = { ...scalar('struct sg_who', 2, false, 'struct'), align: 1 };
const HOLDERS: CType = scalar('struct sg_holders', 132, false, 'struct');
const MOMENT: CType = scalar('struct sg_moment', 8, false, 'struct');

/** A member of the record, and the C that declares it. */
interface RecordMember extends Member {
  code: Code;
}

function slot(name: string, type: CType, note: string, count?: number): RecordMember {
  return { name, type, count, code: `${declare(type, name)}${count ? `[${count}]` : ''}; /* ${note} */` };
}

function bookkeeping(plan: StubPlan): RecordMember[] {
  const { model, creations, terminals, keepsClosed, textNames, remembered } = plan;
  const { dataLimit } = model.properties;
  const char = scalar('char', 1, true);
  const callers = [...remembered].map(({ name }) => `struct sg_who ${name};`);
  return [
    plan.storesState && slot('state', indexType(model.states.length), 'where its walk ends'),
    creations.length > 1 && slot('origin', BYTE, 'where its walk starts'),
    plan.storesMover && slot('mover', WHO, 'who last changed its state'),
    keepsClosed && slot('closer', WHO, 'who closed it'),
    keepsClosed &&
      terminals.length > 1 &&
      slot('closed_by', indexType(model.functions.length), 'and with which function'),
    ...model.restorers.map(
      (restorer) =>
        restorer.kind === 'set' &&
        restorer.triggers.length > 0 &&
        slot(`needs_${restorer.fn}`, scalar('bool', 1, false), 'its walk must make that call'),
    ),
    callers.length > 0 && {
      name: 'by',
      type: WHO,
      count: callers.length,
      code: block('struct', callers, ' by; /* who last called each */'),
    },
    textNames && slot('name', char, 'what clients call it', dataLimit),
    textNames && plan.tree && slot('outside_name', char, "the parent's, if that is not tracked", dataLimit),
    ...[...plan.held].map((field) => slot(`holders_${field}`, HOLDERS, `whose calls make up ${field}`)),
    plan.stopsForChildren &&
      slot('created_in', scalar('uint32_t', 4, false), "the generation in which its parent's walk made it"),
    model.interleaves && slot('changes', scalar('uint32_t', 4, false), 'orders the moments'),
    model.interleaves &&
      slot('moments', MOMENT, 'where its walk stops to give a value back', model.restorers.length),
  ].filter((member) => member !== false);
}

function fieldMember(field: TrackedField, model: InterfaceModel): { code: string; type: CType } {
  const { name, type, shape } = field;
  if (shape === 'scalar') return { code: `${declare(type, name)};`, type };
  const count = roomOf(field, model);
  if (shape === 'string') return { code: `char ${name}[${count}];`, type: { ...type, bytes: count } };
  const layout = layOut([{ type: scalar('uint32_t', 4, false) }, { type, count }]);
  return {
    code: `struct { uint32_t count; ${declare(type, 'items')}[${count}]; } ${name};`,
    type: { ...type, ...layout },
  };
}

export function recordStruct(plan: StubPlan): Code {
  const { model, tree, storesState, creations } = plan;
  const data = model.fields.map((field) => fieldMember(field, model).code);
  return [
    (storesState || creations.length > 1) && [
      '/* R0: a state is named after the function that enters it. */',
      block(
        'enum sg_state',
        model.states.map((state) => `${stateName(state)},`),
        ';',
      ),
      '',
    ],
    block(
      'struct sg_record',
      [
        tree
          ? block('union', ['struct sg_entry entry;', 'struct sg_node node;'], ';')
          : 'struct sg_entry entry;',
        bookkeeping(plan).map(({ code }) => code),
        data.length > 0 && block('struct', data, ' data;'),
      ],
      ';',
    ),
    '',
  ];
}

/** `sizeof(struct sg_record)`: what the client stub keeps for each descriptor. */
export function recordBytes(model: InterfaceModel): number {
  if (model.naming === 'none') return 0;
  const plan = planOf(model);
  const head = scalar('', plan.tree ? NODE_BYTES : ENTRY_BYTES, false);
  const data = { ...head, ...layOut(model.fields.map((field) => fieldMember(field, model))) };
  return layOut([{ type: head }, ...bookkeeping(plan), { type: data }]).bytes;
}
