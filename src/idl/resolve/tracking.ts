/** Finds every argument that recovery replays a field to come from, and drops the fields it never reads. */
import type { Reporter } from '../diagnostics.js';
import {
  conditionsOf,
  type Fn,
  fieldsGivenBy,
  type InterfaceModel,
  keepsClosedParents,
  leavesOf,
  measuredBy,
  ofKind,
  type Parameter,
} from '../model.js';
import { checkDetours } from './detours.js';
import { type FieldSet, fieldFor, fits } from './fields.js';
import { findRestorers, passedAtCreation } from './restorers.js';
import { findStops } from './stops.js';

type Tracking = Pick<InterfaceModel, 'fields' | 'restorers' | 'interleaves'>;
type UntrackedModel = Omit<InterfaceModel, keyof Tracking | 'eager'>;

/** The arguments that a replay takes from fields. A copied buffer brings its own length. */
function replayedArguments(fn: Fn): Parameter[] {
  return fn.parameters.filter((parameter) => {
    const measured = measuredBy(fn, parameter)?.transfer;
    const isValue = parameter.role === 'value' || parameter.role === 'peer';
    return isValue && parameter.transfer?.direction !== 'out' && (!measured || measured.direction === 'out');
  });
}

/** To call a restorer in another state than the last, a walk may have to come back by a reset. */
function canInterleave({ functions, naming }: UntrackedModel, report: Reporter): boolean {
  if (!ofKind(functions, 'mover').some((fn) => !fn.cumulative)) return false;
  for (const fn of ofKind(functions, 'reset').filter(({ cumulative }) => !cumulative)) {
    const obstacle = replayedArguments(fn).find(({ role, transfer, field }) =>
      role === 'peer' ? naming === 'handle' : transfer && !field,
    );
    if (!obstacle) continue;
    report.add(
      'untracked-argument',
      obstacle,
      `${fn.name} cannot be replayed without ${obstacle.name}, so no walk can go through another state to give a value back`,
      obstacle.role === 'peer' ? 'let a reset take one descriptor' : 'mark it desc_data(...)',
    );
    return false;
  }
  return true;
}

/** desc_data asks for a value to be kept, so it is a mistake if recovery has no way to use it. */
function warnOfUnused(functions: Fn[], read: ReadonlySet<string>, report: Reporter): void {
  const unused = functions
    .filter(({ kind }) => kind !== 'terminal' && kind !== 'creation')
    .flatMap(({ updates }) =>
      updates.filter(({ field, operation }) => operation === 'set' && !read.has(field)),
    );
  for (const [field, update] of new Map(unused.toReversed().map((each) => [each.field, each]))) {
    report.add(
      'unrestorable-field',
      update,
      `no function can give ${field} back to a rebooted server`,
      `pass it at creation, or add a function that only sets it; if the server need not have it, remove the annotation`,
    );
  }
}

export function planTracking(model: UntrackedModel, fields: FieldSet, report: Reporter): Tracking {
  const { functions } = model;
  const numbers = new Map(functions.map((fn, number) => [fn, number]));
  const counts = new Set(
    functions.flatMap((fn) =>
      fn.updates.filter(({ from }) => from.kind === 'count').map(({ field }) => field),
    ),
  );

  const supply = (fn: Fn, known: ReadonlySet<string>): void => {
    const needed = replayedArguments(fn);
    for (const parameter of fn.parameters) if (!needed.includes(parameter)) delete parameter.field;
    for (const parameter of needed.filter(({ field }) => !field)) {
      const { name, role } = parameter;
      const namesake = fields.byName.get(name);
      const shares = !namesake || fits(namesake, fieldFor(name, parameter));
      if (role === 'peer' && model.naming === 'handle') {
        const hint = `a walk rebuilds one descriptor; make ${name} its parent_desc, or take ${fn.name} out of the state machine`;
        report.add(
          'untrackable-argument',
          parameter,
          `recovery replays ${fn.name}, which needs a second descriptor, ${name}`,
          hint,
        );
      } else if (known.has(name) && shares && (parameter.transfer || namesake)) {
        parameter.field = name;
      } else {
        parameter.field = fn.kind === 'creation' && shares ? name : `sg_arg${numbers.get(fn)}_${name}`;
        fields.add(fieldFor(parameter.field, parameter), parameter);
        fn.updates.push({ field: parameter.field, operation: 'set', from: { kind: 'parameter', name } });
        if (counts.has(parameter.field)) continue;
        const mark = parameter.transfer?.direction === 'both' ? 'desc_data(inout(...))' : 'desc_data(...)';
        const hint = `the stubs keep its latest value; mark it ${mark} if that is what a replay should pass`;
        report.add(
          'untracked-argument',
          parameter,
          `recovery replays ${fn.name}, whose argument ${name} is not tracked`,
          hint,
        );
      }
    }
  };

  const creations = ofKind(functions, 'creation');
  for (const fn of creations) supply(fn, new Set());
  const known = passedAtCreation(functions);
  const restorers = findRestorers(functions, report);
  const restoring = new Set(restorers.map(({ fn }) => fn));
  const closesAgain = keepsClosedParents(model);
  const given = functions.flatMap((fn) => (restoring.has(fn.name) ? fieldsGivenBy(fn) : []));
  const stops = findStops(model, new Set([...known, ...given]));
  const interleaves = restorers.length + stops.length > 0 && canInterleave(model, report);
  if (interleaves) restorers.push(...stops);
  const later = functions.filter(
    (fn) =>
      ((fn.kind === 'mover' || (fn.kind === 'reset' && interleaves)) && !fn.cumulative) ||
      (fn.kind === 'terminal' && closesAgain) ||
      restoring.has(fn.name),
  );
  for (const fn of later) supply(fn, known);
  checkDetours(model, known, report);

  const replayed = new Set([...creations, ...later]);
  const read = new Set(
    restorers.flatMap((restorer) =>
      restorer.kind === 'repeat' ? restorer.field : restorer.kind === 'set' ? restorer.sums : [],
    ),
  );
  for (const fn of functions) {
    for (const parameter of fn.parameters) {
      if (!replayed.has(fn)) delete parameter.field;
    }
    if (replayed.has(fn)) for (const field of fieldsGivenBy(fn)) read.add(field);
  }
  const expressions = functions.flatMap((fn) => [...conditionsOf(fn), fn.time?.step ?? []].flat());
  for (const leaf of expressions.flatMap(leavesOf)) if (leaf.kind === 'field') read.add(leaf.name);
  warnOfUnused(functions, read, report);
  for (const fn of functions) {
    fn.updates = fn.updates.filter(({ field }) => read.has(field) && (fn.kind !== 'terminal' || closesAgain));
  }
  return { fields: [...fields.byName.values()].filter(({ name }) => read.has(name)), restorers, interleaves };
}
