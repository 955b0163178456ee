/** What names each function's descriptor: a parameter, the result, or the calling thread. */
import type { Reporter } from '../diagnostics.js';
import { type Fn, type InterfaceModel, ofKind, type Parameter, withRole } from '../model.js';
import type { Draft } from './prototypes.js';
import { isWord } from './types.js';

function makeDescriptor(fn: Fn, parameter: Parameter): void {
  parameter.role = 'descriptor';
  fn.subject = 'parameter';
  fn.updates = fn.updates.filter(({ from }) => from.kind !== 'parameter' || from.name !== parameter.name);
}

/** A call acts on one descriptor, and may give it one parent unless it ends it. Any others are only used. */
function markPeers(fn: Fn): void {
  const subject = withRole(fn, 'descriptor') ?? (fn.kind === 'creation' ? undefined : withRole(fn, 'parent'));
  const parent = fn.kind !== 'terminal' && subject?.role !== 'parent' ? withRole(fn, 'parent') : undefined;
  for (const parameter of fn.parameters) {
    if (parameter === subject) makeDescriptor(fn, parameter);
    else if (parameter !== parent && parameter.role !== 'value') parameter.role = 'peer';
  }
}

function nameCreation(
  { fn, retval }: Draft,
  ids: ReadonlySet<string>,
  byThread: boolean,
  report: Reporter,
): void {
  const id = fn.parameters.find(
    ({ name, role, type, transfer }) =>
      role === 'value' &&
      isWord(type) &&
      !transfer &&
      ids.size > 0 &&
      (retval ? name === retval.text : ids.has(name)),
  );
  if (id) makeDescriptor(fn, id);
  else
    fn.subject = fn.result.kind === 'void' || (byThread && !(retval && ids.size > 0)) ? 'thread' : 'result';

  if (id) {
    report.add(
      'implicit-descriptor',
      id,
      `${id.name} is taken to name the new descriptor`,
      `write desc(${id.type.text} ${id.name})`,
    );
  } else if (fn.subject === 'result' && !retval) {
    report.add(
      'implicit-descriptor',
      fn,
      `the result of ${fn.name} is taken to name the new descriptor`,
      `write desc_data_retval(${fn.result.text}, id) as its return type`,
    );
  }
}

function needsDescriptor({ fn, retval }: Draft): boolean {
  return fn.kind !== 'neutral' || fn.updates.length > 0 || fn.returnsDescriptor || retval !== undefined;
}

export function assignNaming(drafts: Draft[], report: Reporter): InterfaceModel['naming'] {
  const functions = drafts.map(({ fn }) => fn);
  const creations = ofKind(functions, 'creation');
  for (const fn of functions) markPeers(fn);
  if (creations.length === 0) {
    const user = drafts.find((draft) => needsDescriptor(draft) || draft.fn.subject !== 'none');
    if (user)
      report.add(
        'no-creation',
        user.fn,
        `${user.fn.name} uses a descriptor, but no function creates one`,
        'add sm_creation(function);',
      );
    for (const fn of functions) fn.kind = 'plain';
    return 'none';
  }

  const ids = new Set(functions.flatMap((fn) => withRole(fn, 'descriptor')?.name ?? []));
  const unnamed = drafts.filter(({ fn }) => fn.subject === 'none');
  const users = unnamed.filter(({ fn }) => fn.kind !== 'creation');
  const byThread =
    users.some(({ fn }) => fn.kind !== 'neutral' || fn.cumulative) ||
    (ids.size === 0 && !functions.some((fn) => withRole(fn, 'parent')));
  for (const draft of unnamed) {
    const { fn } = draft;
    const waits = !fn.interruptible && (fn.blocks || fn.wakes);
    if (fn.kind === 'creation') nameCreation(draft, ids, byThread, report);
    else if (byThread && (needsDescriptor(draft) || waits)) fn.subject = 'thread';
    else dropTracking(draft, report);
    // Where descriptors are also taken or returned, a missing one is more often a slip than a design.
    if (fn.subject === 'thread' && (ids.size > 0 || (fn.kind === 'creation' && draft.retval))) {
      report.add(
        'implicit-descriptor',
        fn,
        `${fn.name} has no descriptor parameter, so the calling thread is its descriptor`,
        'if that is not meant, mark a parameter with desc(...)',
      );
    }
  }
  for (const { fn, retval } of drafts) {
    const isId =
      fn.kind === 'creation' &&
      (fn.subject === 'result' || withRole(fn, 'descriptor')?.name === retval?.text);
    if (retval && !isId && fn.kind !== 'plain') {
      fn.updates.push(
        report.place({ field: retval.text, operation: 'set', from: { kind: 'result' } }, retval),
      );
    }
  }
  const returned = creations.filter((fn) => fn.subject === 'result');
  if (!byThread && returned.length === creations.length) return 'handle';
  for (const fn of returned) {
    const message = `descriptors here keep their names, so a replay of ${fn.name} must return the same one`;
    report.add(
      'implicit-descriptor',
      fn,
      message,
      'take the name as desc(type name), or let every creation function return its descriptor',
    );
  }
  return 'key';
}

function dropTracking(draft: Draft, report: Reporter): void {
  const { fn } = draft;
  if (needsDescriptor(draft)) {
    report.add(
      'ignored',
      fn,
      `${fn.name} has no descriptor, so nothing is tracked for it`,
      'mark a parameter with desc(...)',
    );
  }
  Object.assign(fn, { kind: 'plain', updates: [], returnsDescriptor: false });
}
