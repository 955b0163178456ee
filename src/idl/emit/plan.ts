/** The predicates that guard the client stub's templates, and the C names that they share. */
import { mechanismsOf } from '../mechanisms.js';
import {
  type Fn,
  type InterfaceModel,
  keepsClosedParents,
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
  keyed: boolean;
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
  server: string;
  generation: string;
  capacity: string;
}

export function planOf(model: InterfaceModel, without: readonly Mechanism[] = []): StubPlan {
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
  return {
    model,
    uses,
    wires,
    wireOf: (fn) => wiresByName.get(fn) as Wire,
    fieldOf: (field) => fieldsByName.get(field) as TrackedField,
    triggers,
    creations: ofKind(functions, 'creation'),
    terminals,
    steps,
    keyed: model.naming === 'key',
    indexed: model.naming === 'key' && properties.indexed,
    tree,
    keepsClosed: keepsClosedParents(model),
    blind,
    strict,
    storesState: steps.length > 0 || (strict && movers.length > 0),
    needsSerial: terminals.length > 0 && functions.some((fn) => fn.blocks && fn.kind !== 'plain'),
    translatesBack: model.naming === 'handle' && tree && functions.some((fn) => fn.returnsDescriptor),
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
  return uses.has('D0') && (fn.kind === 'terminal' || fn.returnsDescriptor);
}
