/** Each function's part in the state machine. */
import type { Reporter } from '../diagnostics.js';
import { LIMITS } from '../limits.js';
import { type Fn, ofKind, withRole } from '../model.js';
import type { Draft } from './prototypes.js';
import type { Rules } from './rules.js';

/** A function that returns a new descriptor, though no sm_creation says so. */
function findImplicitCreations(drafts: Draft[], { roles }: Rules, report: Reporter): void {
  const declared = drafts.filter(({ fn }) => roles.sm_creation.has(fn));
  const ids = new Set(declared.flatMap(({ retval }) => retval?.text ?? []));
  const hasDescriptors = drafts.some(({ fn }) => withRole(fn, 'descriptor'));
  for (const { fn, retval, terminates } of drafts) {
    if (!retval || terminates || roles.sm_creation.has(fn) || roles.sm_terminal.has(fn)) continue;
    const namesOne = declared.length === 0 || (hasDescriptors && ids.has(retval.text));
    if (!withRole(fn, 'parent') && (withRole(fn, 'descriptor') || !namesOne)) continue;
    roles.sm_creation.set(fn, retval);
    const message = `${fn.name} returns a descriptor, so it is taken as a creation function`;
    report.add('implicit-creation', retval, message, `add sm_creation(${fn.name});`);
  }
}

function assignKind({ fn, terminates }: Draft, { roles }: Rules, moves: boolean, report: Reporter): void {
  const kinds = [
    roles.sm_creation.has(fn) && 'creation',
    (roles.sm_terminal.has(fn) || terminates) && 'terminal',
    roles.sm_reset.has(fn) && 'reset',
  ].filter((kind) => kind) as Fn['kind'][];
  fn.kind = kinds[0] ?? (moves ? 'mover' : 'neutral');
  if (kinds.length > 1) {
    const where = roles.sm_reset.get(fn) ?? roles.sm_terminal.get(fn) ?? fn;
    report.add(
      'contradictory-roles',
      where,
      `${fn.name} is both a ${kinds[0]} and a ${kinds[1]} function`,
      'give it one role',
    );
  }
  const interruptible = roles.sm_interruptible.get(fn);
  if (interruptible && (fn.kind !== 'neutral' || fn.updates.length > 0 || fn.returnsDescriptor)) {
    const hint = 'a call that changes tracked state, or names a descriptor, must be made again after a crash';
    report.add('contradictory-roles', interruptible, `${fn.name} cannot be interruptible`, hint);
  }
  if (fn.returnsDescriptor && (fn.kind === 'creation' || fn.kind === 'terminal')) {
    const hint = 'a creation function returns its descriptor with desc_data_retval(type, name)';
    report.add(
      'contradictory-roles',
      fn,
      `the ${fn.kind} function ${fn.name} cannot have a desc_result`,
      hint,
    );
  }
}

function addCounters({ counters }: Rules, report: Reporter): void {
  for (const { field, up, down } of counters) {
    up.updates.push(
      report.place({ field: field.text, operation: 'add', from: { kind: 'count', step: 1 } }, field),
    );
    down.updates.push(
      report.place({ field: field.text, operation: 'add', from: { kind: 'count', step: -1 } }, field),
    );
  }
}

export function assignRoles(drafts: Draft[], rules: Rules, report: Reporter): void {
  const { roles, transitions, counters } = rules;
  findImplicitCreations(drafts, rules, report);
  addCounters(rules, report);
  const moving = new Set(transitions.flatMap(({ from, to }) => [from, to]));
  for (const draft of drafts) {
    const { fn } = draft;
    assignKind(draft, rules, moving.has(fn), report);
    fn.wakes = roles.sm_wakeup.has(fn);
    fn.interruptible = roles.sm_interruptible.has(fn);
    fn.anonymous = roles.sm_anonymous.has(fn);
    if (roles.sm_infallible.has(fn) && fn.result.signed) fn.refusals = [];
    fn.blocks = roles.sm_block.has(fn);
    const accumulates = draft.movesResourceData || fn.updates.some(({ operation }) => operation === 'add');
    fn.cumulative = accumulates && fn.kind !== 'creation' && fn.kind !== 'terminal';
  }
  for (const { field, up, down } of counters) {
    if (up === down || ofKind([up, down], 'creation', 'terminal').length > 0) {
      const hint = 'name two different functions that neither create nor end the descriptor';
      report.add(
        'contradictory-roles',
        field,
        `${up.name} and ${down.name} cannot count ${field.text}`,
        hint,
      );
    }
  }
  const excess = [...roles.sm_creation.values()][LIMITS.creations];
  if (excess)
    report.add(
      'limit',
      excess,
      `there are more than ${LIMITS.creations} creation functions`,
      'split the interface',
    );
}
