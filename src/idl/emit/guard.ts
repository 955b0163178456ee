/** What a server stub does around a call where clients may die, and are not trusted. */
import { type Fn, withRole } from '../model.js';
import { type Code, call, unlikely, when } from './c.js';
import type { StubPlan } from './plan.js';
import { failure, type Wire } from './wire.js';

export interface Guard {
  before: Code;
  /** It can read `sg_result`. */
  after: Code;
}

/** The server chooses the ids, so the stub can know which of them each client was given. */
export function checksHandles({ model }: StubPlan): boolean {
  return model.naming === 'handle';
}

function owner({ shared }: StubPlan): string {
  return shared ? '0' : 'sg_caller()';
}

/** An id that is 0 or less is no descriptor's, except as the one that the call acts on. */
function refuseForeign(plan: StubPlan, { fn, keyed }: Wire): Code {
  const isForeign = (id: string): string => `!${call('sg_handle_exists', '&sg_handles', owner(plan), id)}`;
  const tests = fn.parameters.flatMap(({ role, name }) => {
    const id = `SG_VALUE(${name})`;
    if (role === 'value' || !checksHandles(plan)) return [];
    return role === 'descriptor' ? isForeign(id) : `(${id} > 0 && ${isForeign(id)})`;
  });
  if (keyed) tests.push(`(sg_key && (sg_key & ~0xffffu) != sg_key_for(${owner(plan)}, 0))`);
  return tests.length > 0 && unlikely(tests.join(' || '), 'return -SG_EBADF;');
}

function noteSuccess(plan: StubPlan, fn: Fn): Code[] {
  const subject = `SG_VALUE(${withRole(fn, 'descriptor')?.name})`;
  const handles = (name: string, ...ids: string[]): Code =>
    checksHandles(plan) && `${call(name, '&sg_handles', owner(plan), ids)};`;
  // The tree matters only where a descriptor's end is its children's too.
  const parent = plan.model.properties.closeChildren && withRole(fn, 'parent');
  const adopt = (id: string): Code => parent && handles('sg_handle_move', id, `SG_VALUE(${parent.name})`);
  if (fn.kind === 'creation')
    return ['sg_count_creation();', handles('sg_handle_add', 'sg_result'), adopt('sg_result')];
  return fn.kind === 'terminal'
    ? ['sg_count_end();', handles('sg_handle_remove', subject)]
    : [adopt(subject)];
}

export function guardOf(plan: StubPlan, wire: Wire): Guard {
  const { fn } = wire;
  const notes = noteSuccess(plan, fn).filter(Boolean);
  const failed = failure(fn, 'sg_result');
  return {
    before: [
      refuseForeign(plan, wire),
      checksHandles(plan) &&
        fn.kind === 'creation' &&
        unlikely('sg_handles_are_full(&sg_handles)', 'return -SG_ENOMEM;'),
    ],
    after: notes.length > 0 && (failed ? when(`!(${failed})`, notes) : notes),
  };
}
