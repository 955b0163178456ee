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

function bookkeeping({
  model,
  creations,
  terminals,
  steps,
  storesState,
  keepsClosed,
}: StubPlan): (Member & { note: string })[] {
  const flag = scalar('bool', 1, false);
  return [
    storesState && { name: 'state', type: indexType(model.states.length), note: 'where its walk ends' },
    creations.length > 1 && { name: 'origin', type: BYTE, note: 'where its walk starts' },
    steps.length > 0 && { name: 'mover', type: BYTE, note: 'the thread that last changed its state' },
    keepsClosed && { name: 'closer', type: BYTE, note: 'the thread that closed it' },
    keepsClosed &&
      terminals.length > 1 && {
        name: 'closed_by',
        type: indexType(terminals.length),
        note: 'and with which function',
      },
    ...model.restorers.map(
      (restorer) =>
        restorer.kind === 'set' &&
        restorer.triggers.length > 0 && { name: `needs_${restorer.fn}`, type: flag, note: 'after its walk' },
    ),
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
        bookkeeping(plan).map(({ type, name, note }) => `${declare(type, name)}; /* ${note} */`),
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
