/** What a walk leaves unrestored, and which calls put it back. */
import type { Reporter } from '../diagnostics.js';
import { type Fn, fieldsGivenBy, ofKind, type Restorer, type Update, withRole } from '../model.js';

/** The fields that every creation function takes as an argument, and that a replayed creation so restores. */
export function passedAtCreation(functions: Fn[]): Set<string> {
  const [first = [], ...others] = ofKind(functions, 'creation').map(fieldsGivenBy);
  return new Set(first.filter((field) => others.every((fields) => fields.includes(field))));
}

export function findRestorers(functions: Fn[], report: Reporter): Restorer[] {
  const restored = passedAtCreation(functions);
  const writes = functions.flatMap((fn) => fn.updates.map((update) => ({ fn, update })));
  const sums = new Set(writes.flatMap(({ update }) => (update.operation === 'add' ? [update.field] : [])));
  const isSetter = (fn: Fn): boolean => fn.kind === 'neutral' && !fn.cumulative;

  // A creation that takes a parent is replayed with the latest one, so no move needs to be.
  const createdInPlace = ofKind(functions, 'creation').every((fn) => withRole(fn, 'parent'));

  const setters: Restorer[] = [];
  const setterOf = new Map<string, Restorer & { kind: 'set' }>();
  for (const fn of functions.filter(isSetter)) {
    const fields = fieldsGivenBy(fn).filter((field) => !restored.has(field));
    const moves = !createdInPlace && withRole(fn, 'parent') !== undefined;
    if (fields.length === 0 && !moves) continue;
    // A sum starts at zero, so its value tells whether it needs restoring, at no cost to each call.
    const triggers = !moves && fields.every((field) => sums.has(field)) ? [] : [fn.name];
    const own = fields.filter((field) => !setterOf.has(field));
    const restorer = {
      kind: 'set' as const,
      fn: fn.name,
      triggers,
      sums: own.filter((field) => sums.has(field)),
    };
    for (const field of own) setterOf.set(field, restorer);
    if (triggers.length + restorer.sums.length > 0) setters.push(restorer);
  }

  const repeats = new Map<string, Restorer>();
  const lost = new Map<string, Update>();
  for (const { fn, update } of writes) {
    const { field, from } = update;
    const setter = setterOf.get(field);
    if (restored.has(field) || fn.kind === 'terminal') continue;
    if (setter) {
      const restoresItself =
        from.kind !== 'result' &&
        from.kind !== 'count' &&
        (isSetter(fn) || fn.kind === 'creation') &&
        fieldsGivenBy(fn).includes(field);
      if (!sums.has(field) && !restoresItself && setter.triggers.at(-1) !== fn.name)
        setter.triggers.push(fn.name);
    } else if (from.kind === 'count' && from.step === 1) {
      if (!repeats.has(field)) repeats.set(field, { kind: 'repeat', fn: fn.name, field });
    } else if (update.operation === 'add' && !lost.has(field)) {
      lost.set(field, update);
    }
  }
  for (const [field, update] of lost) {
    if (repeats.has(field)) continue;
    const hint = `add a function that sets it, with a parameter desc_data(long ${field}), or pass it at creation`;
    report.add('unrestorable-field', update, `no function can give ${field} back to a rebooted server`, hint);
  }
  for (const fn of ofKind(functions, 'creation')) {
    for (const field of fieldsGivenBy(fn).filter((each) => repeats.has(each))) {
      report.add(
        'contradictory-roles',
        fn,
        `${fn.name} takes the count ${field}, and another creation function does not`,
        'pass it to all of them, or to none',
      );
    }
  }
  return [...setters, ...repeats.values()];
}
