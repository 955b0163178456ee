/** Where a walk must stop on its way, besides for setters and counts. */
import { fieldsGivenBy, type InterfaceModel, ofKind, type Restorer, withRole } from '../model.js';
import { successors } from './machine.js';

type Walks = Pick<InterfaceModel, 'functions' | 'states' | 'previous'>;

/** The states, by index, that a descriptor can pass through although the walk to where it ends up does not. */
function findBypassed(model: Walks): Set<number> {
  const { functions, states } = model;
  const next = successors(model);
  const resets = ofKind(functions, 'reset');
  const bypassed = new Set<number>();
  for (const [origin, previous] of model.previous.entries()) {
    const walkTo = (state: number): number[] => {
      const walk: number[] = [];
      for (let at = state; at >= 0; at = previous[at] ?? -1) walk.push(at);
      return walk;
    };
    for (const [from, name] of states.entries()) {
      const isReset = resets.some(({ after }) => after.length === 0 || after.includes(name));
      for (const to of [...(next[from] ?? []), ...(isReset ? [origin] : [])]) {
        if (previous[to] === from) continue;
        const kept = new Set(walkTo(to));
        for (const state of walkTo(from)) if (!kept.has(state)) bypassed.add(state);
      }
    }
  }
  return bypassed;
}

/** `restored` are the fields that a creation or a setter gives back anyway. */
export function findStops(model: Walks, restored: ReadonlySet<string>): Restorer[] {
  const { functions, states } = model;
  // A replay that would block returns at once, so it is no way to give a value back.
  const carriers = ofKind(functions, 'mover').filter(
    (fn) => !fn.cumulative && !fn.blocks && fieldsGivenBy(fn).some((field) => !restored.has(field)),
  );
  const bypassed = new Set(
    [...(carriers.length > 0 ? findBypassed(model) : [])].map((state) => states[state]),
  );
  const adopter = ofKind(functions, 'creation').find((fn) => withRole(fn, 'parent'));
  return [
    ...carriers.flatMap(({ name }): Restorer[] => (bypassed.has(name) ? [{ kind: 'visit', fn: name }] : [])),
    ...(adopter ? [{ kind: 'children' as const, fn: adopter.name }] : []),
  ];
}
