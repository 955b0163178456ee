/** The predicates that guard the client stub's templates, and the C names that they share. */
import { mechanismsOf } from '../mechanisms.js';
import {
  conditionsOf,
  type Fn,
  type InterfaceModel,
  keepsClosedParents,
  leavesOf,
  type Mechanism,
  ofKind,
  type TrackedField,
} from '../model.js';
import { type Wire, wiresOf } from './wire.js';

export interface StubPlan {
  model: InterfaceModel;
  uses: ReadonlySet<Mechanism>;
  wires: Wire[];
  wireOf: (name: string) => Wire;
  fieldOf: (name: string) => TrackedField;
  /** For each function, the restorers that a call of it makes due. */
  triggers: ReadonlyMap<string, string[]>;
  creations: Fn[];
  terminals: Fn[];
  /** The state-changing functions that walks call. */
  steps: Fn[];
  /** Some walk has more than one step after the creation. */
  deep: boolean;
  /** A parent's walk may stop to create its children. */
  stopsForChildren: boolean;
  /** Every function that recovery calls. */
  replayed: Fn[];
  /** The functions whose last caller a record keeps by name. */
  remembered: ReadonlySet<Fn>;
  /** A record keeps who last changed its state. */
  storesMover: boolean;
  /** The counts whose holders a record keeps. */
  held: ReadonlySet<string>;
  /** The functions that say how long they may wait. */
  watched: Fn[];
  /** All clients have one table (G0), and replay calls for each other (U0). */
  shared: boolean;
  upcalls: boolean;
  eager: boolean;
  keyed: boolean;
  textNames: boolean;
  /** Each name has a record of its own, so there is no pool and no hashing. */
  indexed: boolean;
  tree: boolean;
  keepsClosed: boolean;
  /** Descriptors are shared but records are not, as G0 was left out: a client may meet one it never saw. */
  blind: boolean;
  strict: boolean;
  storesState: boolean;
  /** A record may be freed while a call on it is blocked. */
  needsSerial: boolean;
  /** Results name children by the server's ids, which must be turned back into handles. */
  translatesBack: boolean;
  /** The port passes messages: see linked.ts. */
  linked: boolean;
  server: string;
  generation: string;
  capacity: string;
}

export function planOf(model: InterfaceModel, without: readonly Mechanism[] = [], linked = false): StubPlan {
  const { name, functions, properties } = model;
  const needed = mechanismsOf(model).map(({ mechanism }) => mechanism);
  const uses = new Set(needed.filter((mechanism) => !without.includes(mechanism)));
  const blind = needed.includes('G0') && !uses.has('G0');
  if (blind) uses.delete('U0');

  const wires = wiresOf(model);
  const wiresByName = new Map(wires.map((wire) => [wire.fn.name, wire]));
  const fieldsByName = new Map(model.fields.map((field) => [field.name, field]));
  const triggers = new Map<string, string[]>();
  for (const restorer of model.restorers) {
    for (const fn of restorer.kind === 'set' ? restorer.triggers : [])
      triggers.set(fn, [...(triggers.get(fn) ?? []), restorer.fn]);
  }
  const movers = ofKind(functions, 'mover');
  const steps = movers.filter((fn) => !fn.cumulative);
  const terminals = ofKind(functions, 'terminal');
  const strict = properties.strict && !blind;
  const tree = needed.includes('D1');
  const creations = ofKind(functions, 'creation');
  const keepsClosed = keepsClosedParents(model);
  const deep = model.previous.some((row) => row.some((state) => state >= creations.length));
  const resets = model.interleaves ? ofKind(functions, 'reset').filter((fn) => !fn.cumulative) : [];
  const restoring = (kind: string): Fn[] =>
    model.restorers.flatMap((restorer) =>
      restorer.kind === kind ? (wiresByName.get(restorer.fn)?.fn ?? []) : [],
    );
  const read = new Set(
    functions
      .flatMap(conditionsOf)
      .flatMap(leavesOf)
      .map((leaf) => (leaf.kind === 'fact' ? leaf.name : leaf.kind)),
  );
  // Where ports pass messages, a sleeper calls again from time to time, so no wakeup stays lost.
  const watched = blind || linked ? [] : functions.filter((fn) => fn.waitsWhile || fn.waitsUntil);
  const remembered = [...(deep || model.interleaves ? [...steps, ...resets] : []), ...restoring('set')];
  const held = model.restorers.flatMap((restorer) =>
    restorer.kind === 'repeat' && !wiresByName.get(restorer.fn)?.fn.anonymous ? restorer.field : [],
  );
  return {
    model,
    uses,
    wires,
    wireOf: (fn) => wiresByName.get(fn) as Wire,
    fieldOf: (field) => fieldsByName.get(field) as TrackedField,
    triggers,
    creations,
    terminals,
    steps,
    deep,
    stopsForChildren: restoring('children').length > 0,
    replayed: [
      ...new Set([
        ...creations,
        ...steps,
        ...resets,
        ...restoring('set'),
        ...restoring('repeat'),
        ...(keepsClosed ? terminals : []),
      ]),
    ],
    remembered: new Set(remembered.filter((fn) => !fn.anonymous)),
    storesMover: read.has('sg_holder') || [...steps, ...resets].some((fn) => !fn.anonymous),
    held: new Set(held),
    watched,
    shared: uses.has('G0'),
    upcalls: uses.has('U0') && uses.has('R0'),
    eager: model.naming !== 'none' && !uses.has('T1'),
    keyed: model.naming === 'key',
    textNames: model.textNames,
    indexed: model.naming === 'key' && properties.indexed && !model.textNames,
    tree,
    keepsClosed,
    blind,
    strict,
    storesState:
      steps.length > 0 || (strict && movers.length > 0) || read.has('sg_state') || read.has('state'),
    needsSerial:
      (terminals.length > 0 || uses.has('G0')) && functions.some((fn) => fn.blocks && fn.kind !== 'plain'),
    translatesBack: model.naming === 'handle' && tree && functions.some((fn) => fn.returnsDescriptor),
    linked,
    server: `SG_SERVER(${name})`,
    generation: `SG_GENERATION(${name})`,
    capacity: `${name.toUpperCase()}_CAPACITY`,
  };
}

export function stateName(fn: string): string {
  return `SG_IN_${fn}`;
}

/** The state that the record `sg_desc` was created in. */
export function originOf({ creations }: StubPlan): string {
  return creations.length > 1 ? 'sg_desc->origin' : stateName(creations[0]?.name ?? '');
}

/** Whether a call of this function needs all below its descriptor rebuilt. */
export function needsSubtree({ uses }: StubPlan, fn: Fn): boolean {
  return (
    uses.has('D0') &&
    (fn.kind === 'terminal' ||
      fn.returnsDescriptor ||
      (fn.kind !== 'creation' && fn.parameters.some(({ role }) => role === 'parent')))
  );
}
