/** Guesses annotations that may remove a difference, and tries each in the guest before it is suggested. */

import { declare } from '../idl/emit/c.js';
import { analyse } from '../idl/index.js';
import { type Fn, type InterfaceModel, measuredBy, ofKind } from '../idl/model.js';
import { enterStage } from '../support/activity.js';
import { UserError } from '../support/errors.js';
import { type Difference, findFault, isSound, runSequence, SequenceJudge } from './compare.js';
import { SequenceDriver } from './driver.js';
import type { DriverPlan } from './driver-image.js';
import { addRule, annotateParameter, bothEdits, type IdlEdit, setProperty } from './idl-edits.js';
import { operationsOf, sharesDescriptors } from './operations.js';
import { type Sequence, SHORT_PAUSE, succeeded, withoutCrashes } from './sequence.js';

/** Each trial builds and boots an image. */
const MAX_TRIALS = 5;

/** The functions that succeeded before the wrong answer, the latest first. Whatever was lost, one of them left it. */
export function earlierFunctions({ sequence, at, expected }: Difference): Fn[] {
  const before = sequence.filter(
    ({ repeat }, place) => (place < at || repeat > 1) && succeeded(expected.answers.calls[place]),
  );
  return [...new Set(before.flatMap(({ operation }) => operation?.fn ?? []).reverse())];
}

/** Ways to have the stubs remember an argument. */
function argumentEdits(model: InterfaceModel, fn: Fn): IdlEdit[] {
  const sums = model.fields.filter(({ shape }) => shape === 'scalar');
  return fn.parameters.flatMap((parameter, index) => {
    const { name, type, role, transfer } = parameter;
    const tracked = fn.updates.some(({ from }) => from.kind === 'parameter' && from.name === name);
    const isLength = measuredBy(fn, parameter) !== undefined;
    if (role !== 'value' || tracked || isLength || transfer?.direction === 'out' || fn.kind === 'plain')
      return [];
    const declaration = declare(type, name);
    const adds =
      type.kind === 'integer' && fn.kind !== 'creation'
        ? sums.map((field) => `desc_data_add(${field.name}, `)
        : [];
    return ['desc_data(', ...adds].map((opening) => annotateParameter(fn.name, index, declaration, opening));
  });
}

/** Ways to have the stubs remember that a call was made: as a state, or in a count. */
function callEdits(model: InterfaceModel, fn: Fn, state: string | undefined): IdlEdit[] {
  const isBare = ({ kind, parameters, updates }: Fn): boolean =>
    kind === 'neutral' && updates.length === 0 && parameters.every(({ role }) => role === 'descriptor');
  if (!isBare(fn)) return [];
  const fields = [...model.fields.filter(({ shape }) => shape === 'scalar').map(({ name }) => name), 'count'];
  const counters = model.functions
    .filter((other) => other !== fn && isBare(other))
    .flatMap((other) =>
      [...new Set(fields)].map((field) => addRule(`sm_counter(${field}, ${fn.name}, ${other.name});`)),
    );
  return [addRule(`sm_transition(${state}, ${fn.name});`), ...counters];
}

/** Ways to have the stubs keep a time. Functions that change a field are likely to move the time on, perhaps by the pause. */
function timeEdits({ functions }: InterfaceModel, sequence: Sequence): IdlEdit[] {
  const ticks = sequence.find(({ operation }) => !operation)?.ticks;
  if (ticks === undefined) return [];
  const untimed = functions.filter(({ time, blocks }) => !time && !blocks);
  const field = functions.find(({ time }) => time)?.time?.field ?? 'since';
  const rules = (list: Fn[], step = ''): string[] =>
    list.map(({ name }) => `sm_time(${name}, ${field}${step});`);
  const created = rules(ofKind(untimed, 'creation'));
  const changers = ofKind(untimed, 'neutral', 'mover', 'reset');
  const updaters = changers.filter(({ updates }) => updates.length > 0);
  const called = changers.filter((fn) => sequence.slice(0, -1).some(({ operation }) => operation?.fn === fn));
  const choices = [
    ticks > SHORT_PAUSE ? rules(updaters, `, ${ticks}`) : rules(updaters),
    rules(updaters),
    [],
    rules(called),
  ].map((later) => [...created, ...later].join(' '));
  return [...new Set(choices)].filter(Boolean).map(addRule);
}

/** The likeliest first. */
function candidateEdits(model: InterfaceModel, difference: Difference): IdlEdit[] {
  const { sequence, at, expected, kind } = difference;
  const { contexts } = expected.history;
  const functions = earlierFunctions(difference);
  const closing = model.properties.parent !== 'Solo' && functions.some((fn) => fn.kind === 'terminal');
  const closes = closing ? [setProperty('desc_close_children', String(!model.properties.closeChildren))] : [];
  if (kind !== 'crash') return closes;

  const eager = setProperty('desc_recovery', 'Eager');
  const global = setProperty('desc_is_global', 'true');
  const twoClients =
    sequence.some(({ client }) => client !== sequence[0]?.client) && !sharesDescriptors(model);
  // If the wrong answer is about the only descriptor there is, it does not come from one that is still to be rebuilt.
  const others = sequence
    .slice(0, at + 1)
    .reduce(
      (sum, { operation, repeat }, place) =>
        operation?.fn.kind === 'creation' ? sum + repeat - Number(place === at) : sum,
      0,
    );
  const namespaces =
    others > (contexts[at]?.subject ? 1 : 0)
      ? [
          ...(model.eager ? [] : [eager]),
          ...(twoClients ? [global] : []),
          ...(twoClients && !model.eager ? [bothEdits(global, eager)] : []),
        ]
      : [];
  const stateBefore = (fn: Fn): string | undefined =>
    contexts[sequence.findIndex(({ operation }) => operation?.fn === fn)]?.state;
  const [later, creations] = [false, true].map((wanted) =>
    functions.filter((fn) => (fn.kind === 'creation') === wanted),
  );
  return [
    ...timeEdits(model, sequence),
    ...namespaces,
    ...closes,
    ...(later ?? []).flatMap((fn) => [...argumentEdits(model, fn), ...callEdits(model, fn, stateBefore(fn))]),
    ...(creations ?? []).flatMap((fn) => argumentEdits(model, fn)),
  ];
}

/** The plan for the edited interface, unless the compiler has something new to say against it. */
function editedPlan(plan: DriverPlan, edit: IdlEdit): DriverPlan | undefined {
  const { service } = plan;
  const idl = edit.apply(service.idl);
  if (!idl) return undefined;
  const { model, diagnostics } = analyse(idl, service.idlFile);
  if (!model || diagnostics.length > analyse(service.idl, service.idlFile).diagnostics.length)
    return undefined;
  return { ...plan, service: { ...service, idl, model }, operations: operationsOf(model).operations };
}

/** Whether the sequence now gives the answers that it should, with its crashes. */
async function isMended(
  judge: SequenceJudge,
  { sequence: found, expected, kind }: Difference,
): Promise<boolean> {
  const { operations } = judge.driver.plan;
  const sequence: Sequence = found.map((call) => ({
    ...call,
    operation: operations.find(({ number }) => number === call.operation?.number),
  }));
  const calm = withoutCrashes(sequence);
  const run = await runSequence(judge.driver, calm);
  if (findFault(calm, run)) return false;
  if (kind !== 'fault' && run.texts.some((text, place) => text !== expected.texts[place])) return false;
  return kind !== 'crash' || (isSound(calm, run) && !(await judge.withCrashes(sequence, run))[0]);
}

/** An edit that removes the first of these differences, and as many of the others as any edit tried does. */
export async function findRemedy(
  plan: DriverPlan,
  variant: string,
  differences: readonly [Difference, ...Difference[]],
): Promise<IdlEdit | undefined> {
  const trials = candidateEdits(plan.service.model, differences[0]).flatMap((edit) => {
    const edited = editedPlan(plan, edit);
    return edited ? [{ edit, edited }] : [];
  });
  let best: { edit: IdlEdit; mended: number } | undefined;
  for (const { edit, edited } of trials.slice(0, MAX_TRIALS)) {
    enterStage(`trying a remedy: ${edit.instruction}`);
    // An edit may give stubs that do not build, and is then no remedy.
    const driver = await SequenceDriver.build(edited, variant).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
    });
    if (!driver) continue;
    try {
      const judge = new SequenceJudge(driver);
      const results: boolean[] = [];
      for (const difference of differences) results.push(await isMended(judge, difference));
      const mended = results.filter(Boolean).length;
      if (results[0] && mended > (best?.mended ?? 0)) best = { edit, mended };
      if (mended === differences.length) break;
    } finally {
      await driver.close();
    }
  }
  return best?.edit;
}
