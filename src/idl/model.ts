/** An interface as the back end sees it: plain data, the same for both spellings. */

export const MECHANISMS = ['R0', 'T0', 'T1', 'D0', 'D1', 'G0', 'G1', 'U0'] as const;
export type Mechanism = (typeof MECHANISMS)[number];

export interface CType {
  /** Without qualifiers of its own: `unsigned long`, `const char *`. */
  text: string;
  /** An `incomplete` type is a structure that the file names and does not define. */
  kind: 'void' | 'integer' | 'float' | 'struct' | 'incomplete' | 'pointer';
  bytes: number;
  align: number;
  signed: boolean;
  target?: CType;
  constTarget?: boolean;
}

export interface Constant {
  name: string;
  value: number;
}

export interface Member {
  name: string;
  type: CType;
  count?: number;
}

/** What the plain header repeats. An `assumed` type is one that the file uses without declaring it. */
export type Declaration =
  | ({ kind: 'constant' } & Constant)
  | { kind: 'enum'; text: string; constants: Constant[] }
  | { kind: 'struct'; text: string; members?: Member[] }
  | { kind: 'typedef' | 'assumed'; name: string; type: CType };

export type Expression =
  | { kind: 'number'; value: number }
  | { kind: 'result' }
  | { kind: 'constant' | 'parameter' | 'field'; name: string }
  | { kind: 'operation'; operator: string; operands: Expression[] };

export interface Properties {
  block: boolean;
  resourceData: boolean;
  global: boolean;
  parent: 'Solo' | 'Parent' | 'XCParent';
  closeChildren: boolean;
  closeRemove: boolean;
  descriptorData: boolean;
  strict: boolean;
  /** Names are numbers below the capacity. */
  indexed: boolean;
  capacity: number;
  dataLimit: number;
}

export interface Transfer {
  direction: 'in' | 'out' | 'both';
  /** How many elements: one, up to a terminating zero, or as many as the parameter `length` says. */
  extent: 'one' | 'string' | 'sized';
  length?: string;
  element: CType;
}

export interface Parameter {
  name: string;
  type: CType;
  /** A `peer` is a descriptor that the call uses besides the one it acts on. */
  role: 'value' | 'descriptor' | 'parent' | 'peer';
  /** For a pointer whose target crosses to the other component. */
  transfer?: Transfer;
  /** The tracked field that a replay takes this argument from. */
  field?: string;
}

/** What a successful call does to a tracked field. */
export interface Update {
  field: string;
  operation: 'set' | 'add';
  from: { kind: 'parameter'; name: string } | { kind: 'result' } | { kind: 'count'; step: 1 | -1 };
}

export interface Fn {
  name: string;
  result: CType;
  parameters: Parameter[];
  /** Its part in the state machine. A `plain` function has no descriptor. */
  kind: 'creation' | 'mover' | 'reset' | 'terminal' | 'neutral' | 'plain';
  /** What names the descriptor that it acts on. */
  subject: 'parameter' | 'thread' | 'result' | 'none';
  blocks: boolean;
  wakes: boolean;
  interruptible: boolean;
  returnsDescriptor: boolean;
  /** Its effect lives on in a count, a sum or resource data, so a walk passes it without a call. */
  cumulative: boolean;
  /** The states it may be called in, by sm_transition. */
  after: string[];
  updates: Update[];
  ensures: Expression[];
}

export interface TrackedField {
  name: string;
  /** Of an element, unless the shape is `scalar`. */
  type: CType;
  shape: 'scalar' | 'string' | 'array';
}

/** A call after the walk, which puts back what the walk does not. */
export type Restorer =
  | { kind: 'repeat'; fn: string; field: string }
  /** Made if one of `triggers` has been called, or one of `sums` is not zero. */
  | { kind: 'set'; fn: string; triggers: string[]; sums: string[] };

export interface InterfaceModel {
  name: string;
  properties: Properties;
  declarations: Declaration[];
  functions: Fn[];
  /** `handle`: the server chooses ids, and clients see stable stand-ins. `key`: names hold across reboots. */
  naming: 'none' | 'handle' | 'key';
  /** A state has the name of the function that enters it. Creations come first. */
  states: string[];
  /** For each creation and each state, by index: the state before it on the shortest walk, or -1. */
  previous: number[][];
  fields: TrackedField[];
  restorers: Restorer[];
}

export function ofKind(functions: readonly Fn[], ...kinds: Fn['kind'][]): Fn[] {
  return functions.filter((fn) => kinds.includes(fn.kind));
}

export function withRole(fn: Fn, role: Parameter['role']): Parameter | undefined {
  return fn.parameters.find((parameter) => parameter.role === role);
}

/** The buffer whose length this parameter gives. */
export function measuredBy(fn: Fn, length: Parameter): Parameter | undefined {
  return fn.parameters.find((parameter) => parameter.transfer?.length === length.name);
}

/** A closed parent's record stays while it has children, since rebuilding them takes it. */
export function keepsClosedParents({
  properties,
  functions,
}: Pick<InterfaceModel, 'properties' | 'functions'>): boolean {
  const { parent, closeChildren, closeRemove } = properties;
  return parent !== 'Solo' && !closeChildren && !closeRemove && ofKind(functions, 'terminal').length > 0;
}
