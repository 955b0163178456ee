/** The descriptors that a call mentions. Each must be current in the server before the call is made. */
import { type Fn, type Parameter, withRole } from '../model.js';
import { needsSubtree, type StubPlan } from './plan.js';

export interface Reference {
  /** A `namesake` is what already has the name that a creation asks for. */
  role: 'subject' | 'namesake' | 'parent' | 'peer';
  /** The C variable that points to its record. */
  record: string;
  /** Its id as the client gave it. */
  id: string;
  parameter?: Parameter;
  withSubtree: boolean;
  /** The C condition under which it has to be tracked, where it need not always be. */
  ifTracked?: string;
}

export function referencesOf(plan: StubPlan, fn: Fn): Reference[] {
  const references: Reference[] = [];
  const idOf = (name: string): string => (plan.textNames ? name : `SG_VALUE(${name})`);
  if (fn.subject === 'parameter' || fn.subject === 'thread') {
    const parameter = withRole(fn, 'descriptor');
    const id = idOf(parameter?.name ?? 'sg_thread()');
    const own =
      fn.kind === 'creation'
        ? ({ role: 'namesake', record: 'sg_old', ifTracked: 'sg_old' } as const)
        : ({ role: 'subject', record: 'sg_desc' } as const);
    references.push({ ...own, id, parameter, withSubtree: needsSubtree(plan, fn) });
  }
  for (const parameter of fn.parameters) {
    const { role, name } = parameter;
    if (role !== 'parent' && role !== 'peer') continue;
    const record = role === 'parent' ? 'sg_parent' : `sg_peer_${name}`;
    const id = idOf(name);
    // An id that cannot be mistaken for a tracked one goes to the server as it is: 0 for "no parent", say.
    references.push({
      role,
      record,
      id,
      parameter,
      withSubtree: false,
      ifTracked: plan.keyed ? record : `${id} > 0`,
    });
  }
  return references;
}

/** The descriptor that may end while this call is blocked, so that the call notes its record's serial. */
export function watchedBy(plan: StubPlan, fn: Fn): Reference | undefined {
  const watched = fn.kind === 'creation' ? 'parent' : 'subject';
  return fn.blocks && plan.needsSerial
    ? referencesOf(plan, fn).find(({ role }) => role === watched)
    : undefined;
}

export function lookUp({ record, id }: Reference, finder: string = 'sg_lookup'): string {
  return `struct sg_record *${record} = ${finder}(${id});`;
}

/** The arguments, with each handle turned into the server's id. */
export function serverArguments({ keyed }: StubPlan, fn: Fn, references: Reference[]): string[] {
  return fn.parameters.map((parameter) => {
    const reference = keyed ? undefined : references.find((each) => each.parameter === parameter);
    if (!reference) return parameter.name;
    const id = `(${parameter.type.text})${reference.record}->entry.id`;
    return reference.ifTracked ? `${reference.record} ? ${id} : ${parameter.name}` : id;
  });
}
