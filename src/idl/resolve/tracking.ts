/** Finds every argument that recovery replays a field to come from, and drops the fields it never reads. */
import type { Reporter } from '../diagnostics.js';
import {
  type Fn,
  type InterfaceModel,
  keepsClosedParents,
  measuredBy,
  ofKind,
  type Parameter,
} from '../model.js';
import { checkDetours } from './detours.js';
import { fieldsIn } from './expressions.js';
import { type FieldSet, fieldFor, fits } from './fields.js';
import { findRestorers, passedAtCreation } from './restorers.js';

type UntrackedModel = Omit<InterfaceModel, 'fields' | 'restorers'>;

/** The arguments that a replay takes from fields. A copied buffer brings its own length. */
function replayedArguments(fn: Fn): Parameter[] {
  return fn.parameters.filter((parameter) => {
    const measured = measuredBy(fn, parameter)?.transfer;
    const isValue = parameter.role === 'value' || parameter.role === 'peer';
    return isValue && parameter.transfer?.direction !== 'out' && (!measured || measured.direction === 'out');
  });
}

export function planTracking(
  model: UntrackedModel,
  fields: FieldSet,
  report: Reporter,
): Pick<InterfaceModel, 'fields' | 'restorers'> {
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
        const hint = `the stubs keep its latest value; mark it desc_data(...) if that is what a replay should pass`;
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
  const later = functions.filter(
    (fn) =>
      (fn.kind === 'mover' && !fn.cumulative) ||
      (fn.kind === 'terminal' && closesAgain) ||
      restoring.has(fn.name),
  );
  for (const fn of later) supply(fn, known);
  checkDetours(model, known, report);

  const replayed = new Set([...creations, ...later]);
  const read = new Set(
    restorers.flatMap((restorer) => (restorer.kind === 'repeat' ? restorer.field : restorer.sums)),
  );
  for (const fn of functions) {
    for (const parameter of fn.parameters) {
      if (!replayed.has(fn)) delete parameter.field;
      if (parameter.field) read.add(parameter.field);
    }
    for (const field of fn.ensures.flatMap(fieldsIn)) read.add(field);
  }
  for (const fn of functions) {
    fn.updates = fn.updates.filter(({ field }) => read.has(field) && (fn.kind !== 'terminal' || closesAgain));
  }
  return { fields: [...fields.byName.values()].filter(({ name }) => read.has(name)), restorers };
}
