/** An interface as the back end sees it: plain data, the same for both spellings. */

export const MECHANISMS = ['R0', 'T0', 'T1', 'D0', 'D1', 'G0', 'G1', 'U0'] as const;
export type Mechanism = (typeof MECHANISMS)[number];

/** What a service may return, negated. They are `enum sg_error` of sg_base.h. */
export const ERROR_CODES = [
  'SG_EINVAL',
  'SG_EBADF',
  'SG_EPERM',
  'SG_EEXIST',
  'SG_ENOENT',
  'SG_EBUSY',
  'SG_EAGAIN',
  'SG_ENOMEM',
  'SG_ENOSPC',
  'SG_E2BIG',
  'SG_EFAILED',
] as const;

/** What a stub knows besides the tracked fields, and whether it is about the call or about a descriptor. */
export const FACTS = {
  sg_caller: 'call',
  sg_caller_thread: 'call',
  sg_now: 'call',
  sg_has_waiters: 'call',
  sg_exists: 'descriptor',
  sg_state: 'descriptor',
  sg_holder: 'descriptor',
  sg_creator: 'descriptor',
  sg_has_children: 'descriptor',
} as const;
export type Fact = keyof typeof FACTS;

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
  | { kind: 'constant' | 'parameter' | 'state'; name: string }
  /** `of` is the parameter that names the descriptor, if that is not the one that the call acts on. */
  | { kind: 'field'; name: string; of?: string }
  | { kind: 'fact'; name: Fact; of?: string }
  | { kind: 'operation'; operator: string; operands: Expression[] };

export interface Properties {
  block: boolean;
  resourceData: boolean;
  /** No key of the resource data is a descriptor's id. */
  resourceNamed: boolean;
  /** Null leaves the choice to the compiler. */
  recovery: 'Lazy' | 'Eager' | null;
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
  /**
   * A `peer` is a descriptor that the call uses besides the one it acts on. A `parent` of a function that is no
   * creation becomes the descriptor's new parent.
   */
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
  from:
    | { kind: 'parameter'; name: string }
    | { kind: 'result' }
    | { kind: 'count'; step: 1 | -1 }
    | { kind: 'time' };
}

/** An error that a function may give, if its condition holds. */
export interface Refusal {
  code: (typeof ERROR_CODES)[number];
  condition?: Expression;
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
  /** All the errors that it may give. Without the list, any error code is believed. */
  refusals?: Refusal[];
  /** A call may stay blocked only while this holds, and only until this tick. */
  waitsWhile?: Expression;
  waitsUntil?: Expression;
  /** The server does not look at who calls it, so the stubs need not remember. */
  anonymous: boolean;
  /** What it returns when its stub fails, if its result cannot be an error code. */
  onError?: number;
  /** The server's last parameter, which clients do not pass: the key of the new descriptor's resource data. */
  key?: { name: string; type: CType };
  /**
   * sm_time: the clock stands still during a call, at a tick that the stub keeps in `field` and gives back in a replay.
   * With a `step`, the field moves on only by whole steps.
   */
  time?: { field: string; step?: Expression };
}

export interface TrackedField {
  name: string;
  /** Of an element, unless the shape is `scalar`. */
  type: CType;
  shape: 'scalar' | 'string' | 'array';
}

/** A call that restores what the steps of a walk do not. */
export type Restorer =
  | { kind: 'repeat'; fn: string; field: string }
  /** Made if one of `triggers` has been called, or one of `sums` is not zero. */
  | { kind: 'set'; fn: string; triggers: string[]; sums: string[] }
  /** A step with tracked arguments that a shortest walk can go around. If it was ever taken, the walk takes it. */
  | { kind: 'visit'; fn: string }
  /** Creates the descriptor's children, as `fn` does, in the state in which it last took one. */
  | { kind: 'children'; fn: string };

export interface InterfaceModel {
  name: string;
  properties: Properties;
  declarations: Declaration[];
  functions: Fn[];
  /** `handle`: the server chooses ids, and clients see stable stand-ins. `key`: names hold across reboots. */
  naming: 'none' | 'handle' | 'key';
  /** The names are strings. */
  textNames: boolean;
  /** Why every descriptor is rebuilt before the first call after a reboot, or null if each waits for its use. */
  eager: string | null;
  /** A state has the name of the function that enters it. Creations come first. */
  states: string[];
  /** For each creation and each state, by index: the state before it on the shortest walk, or -1. */
  previous: number[][];
  fields: TrackedField[];
  restorers: Restorer[];
  /** Each restorer is called in the state in which it was last needed, and not at the end of the walk. */
  interleaves: boolean;
}

export function ofKind(functions: readonly Fn[], ...kinds: Fn['kind'][]): Fn[] {
  return functions.filter((fn) => kinds.includes(fn.kind));
}

export function withRole(fn: Fn, role: Parameter['role']): Parameter | undefined {
  return fn.parameters.find((parameter) => parameter.role === role);
}

/** The tracked fields that a replay of the function gives back to the server. */
export function fieldsGivenBy({ parameters, time }: Fn): string[] {
  return [...parameters, time].flatMap((each) => each?.field ?? []);
}

/** The buffer whose length this parameter gives. */
export function measuredBy(fn: Fn, length: Parameter): Parameter | undefined {
  return fn.parameters.find((parameter) => parameter.transfer?.length === length.name);
}

/** Whether a caller can tell an error code from the function's answers. */
export function carriesErrors({ result, kind }: Fn): boolean {
  return result.signed || (kind === 'creation' && result.kind === 'integer' && result.bytes === 4);
}

/** sm_interruptible makes a crash an answer like any other, and there is no descriptor or buffer to be wrong. */
export function neverFails({ kind, interruptible, parameters }: Fn): boolean {
  return kind === 'plain' && interruptible && !parameters.some(({ transfer }) => transfer);
}

/** Whether the stubs can call this terminal function by themselves: it needs only numbers, and never waits. */
export function isEndable({ subject, blocks, parameters }: Fn): boolean {
  const isSimple = ({ role, type }: Parameter): boolean =>
    role === 'descriptor' || (role === 'value' && type.kind === 'integer');
  return subject === 'parameter' && !blocks && parameters.every(isSimple);
}

/** The names and numbers in an expression. */
export function leavesOf(expression: Expression): Expression[] {
  return expression.kind === 'operation' ? expression.operands.flatMap(leavesOf) : [expression];
}

/** Every expression that the stubs test for a function. */
export function conditionsOf({ ensures, refusals = [], waitsWhile, waitsUntil }: Fn): Expression[] {
  return [...ensures, ...refusals.map(({ condition }) => condition), waitsWhile, waitsUntil].flatMap(
    (each) => each ?? [],
  );
}

/** A closed parent's record stays while it has children, since rebuilding them takes it. */
export function keepsClosedParents({
  properties,
  functions,
}: Pick<InterfaceModel, 'properties' | 'functions'>): boolean {
  const { parent, closeChildren, closeRemove } = properties;
  return parent !== 'Solo' && !closeChildren && !closeRemove && ofKind(functions, 'terminal').length > 0;
}
