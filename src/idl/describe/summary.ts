/** What `check` says about an interface. This is also its JSON form. */
import { recordBytes, roomOf } from '../emit/record.js';
import { mechanismsOf, type Need } from '../mechanisms.js';
import { type Fn, fieldsGivenBy, type InterfaceModel, ofKind, type Properties } from '../model.js';

/** A longer walk is given by the one that it extends, which keeps the summary linear in the interface. */
const LONGEST_SPELLED_OUT = 32;

export interface Walk {
  creation: string;
  state: string;
  /** The state whose walk comes before `calls`, or null if `calls` is the whole walk. */
  extends: string | null;
  calls: string[];
}

export interface Summary {
  name: string;
  /** What names a descriptor: a stub's `handle`, a `key` that the client gives, or `none`. */
  naming: InterfaceModel['naming'];
  properties: Properties;
  functions: { name: string; kind: string; blocks: boolean; after: string[] }[];
  mechanisms: Need[];
  /** Why every descriptor is rebuilt before the first call after a reboot, or null if each waits for its use. */
  eager: string | null;
  walks: Walk[];
  /** Functions that walks pass without a call, because their effect is restored another way. */
  skipped: string[];
  /** The calls made on or after a walk, and the fields that they restore. */
  restorers: { function: string; repeated: boolean; fields: string[] }[];
  /** Each restorer is called in the state in which it was last needed, and not after the walk. */
  interleaves: boolean;
  /** A parent's walk creates its children in the state in which it last took one. */
  createsChildren: boolean;
  fields: { name: string; type: string; bytes: number }[];
  /** The size of one descriptor's record: its fields, and the stub's own bookkeeping. */
  trackedBytes: number;
}

function walkTo({ states }: InterfaceModel, previous: number[], creation: number, state: number): Walk[] {
  const name = (at: number): string => states[at] as string;
  const before = previous[state] ?? -1;
  if (state !== creation && before < 0) return [];
  const ends = { creation: name(creation), state: name(state) };
  const calls = [name(state)];
  for (let at = before; at >= 0; at = previous[at] ?? -1) {
    if (calls.unshift(name(at)) > LONGEST_SPELLED_OUT)
      return [{ ...ends, extends: name(before), calls: [name(state)] }];
  }
  return [{ ...ends, extends: null, calls }];
}

export function summarize(model: InterfaceModel): Summary {
  const { name, naming, properties, functions, states } = model;
  const byName = new Map(functions.map((fn) => [fn.name, fn]));
  return {
    name,
    naming,
    properties,
    functions: functions.map((fn) => ({ name: fn.name, kind: fn.kind, blocks: fn.blocks, after: fn.after })),
    mechanisms: mechanismsOf(model),
    eager: model.eager,
    interleaves: model.interleaves,
    walks: model.previous.flatMap((previous, creation) =>
      states.flatMap((_, state) => walkTo(model, previous, creation, state)),
    ),
    skipped: ofKind(functions, 'mover').flatMap((fn) => (fn.cumulative ? fn.name : [])),
    createsChildren: model.restorers.some(({ kind }) => kind === 'children'),
    restorers: model.restorers
      .filter(({ kind }) => kind !== 'children')
      .map((restorer) => ({
        function: restorer.fn,
        repeated: restorer.kind === 'repeat',
        fields: restorer.kind === 'repeat' ? [restorer.field] : fieldsGivenBy(byName.get(restorer.fn) as Fn),
      })),
    fields: model.fields.map((field) => {
      const count = field.shape === 'scalar' ? 1 : roomOf(field, model);
      const type = field.type.text + (field.shape === 'scalar' ? '' : `[${count}]`);
      return { name: field.name, type, bytes: field.type.bytes * count };
    }),
    trackedBytes: recordBytes(model),
  };
}
