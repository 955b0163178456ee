/** The recovering client stub. Each function tries once inline, and leaves the rest to a slow path. */
import type { Fn } from '../model.js';
import { attempt } from './attempt.js';
import {
  block,
  type Code,
  call,
  define,
  file,
  namesOf,
  parametersOf,
  prototype,
  returnAs,
  when,
} from './c.js';
import { postconditions } from './detect.js';
import type { StubPlan } from './plan.js';
import { recordStruct } from './record.js';
import { recovery } from './recover.js';
import { lookUp, type Reference, referencesOf, watchedBy } from './references.js';
import { table } from './table.js';

/** An accusation undoes the server's last stored writes, so no other call may come between. */
function holds({ uses }: StubPlan, fn: Fn): boolean {
  return fn.kind !== 'plain' || uses.has('G1');
}

function released(plan: StubPlan, fn: Fn, value: string): string {
  return holds(plan, fn) ? `sg_release_with(${value})` : value;
}

function leave(plan: StubPlan, fn: Fn, value: string): string {
  return `return ${released(plan, fn, value)};`;
}

function refuseUnknown(plan: StubPlan, fn: Fn, { role, record, ifTracked }: Reference): Code {
  // With no shared table, only the server can tell whether another client made it.
  const pass = [`sg_reply = ${call(`${fn.name}_invoke`, 'sg_flags', namesOf(fn))};`, 'continue;'];
  const refusal = leave(plan, fn, role === 'namesake' ? '-SG_EBUSY' : '-SG_EBADF');
  if (plan.keyed && ifTracked && !plan.keepsClosed) return false;
  return when(`${ifTracked ? `${ifTracked} && ` : ''}!sg_is_live(${record})`, plan.blind ? pass : refusal);
}

function tryOnce(plan: StubPlan, fn: Fn, how: string): string {
  return call(`sg_attempt_${fn.name}`, how, namesOf(fn), watchedBy(plan, fn) && '&sg_serial');
}

/** A name means whatever has it now. A handle that has been given out again does not. */
function reusable(plan: StubPlan, fn: Fn): Reference | undefined {
  return plan.keyed ? undefined : watchedBy(plan, fn);
}

/** It ends the hold itself, so that the fast path reaches it by a jump and saves no registers for it. */
function retry(plan: StubPlan, fn: Fn): Code {
  const references = referencesOf(plan, fn);
  const recovered = references.map(({ record, withSubtree, ifTracked }) => {
    const recover = `${withSubtree ? 'sg_recover_below' : 'sg_recover'}(${record})`;
    return ifTracked ? `(!${record} || ${recover})` : recover;
  });
  const again = tryOnce(plan, fn, 'sg_flags');
  const reused = reusable(plan, fn)?.record;
  const parameters = [parametersOf(fn), 'int32_t sg_cause', reused && 'uint32_t sg_serial'];
  return define(`SG_COLD int32_t ${call(`sg_retry_${fn.name}`, parameters)}`, [
    'struct sg_reply sg_reply = {.value = sg_cause, .faulted = true};',
    'uint32_t sg_failures = 0, sg_flags = 0;',
    !reused && watchedBy(plan, fn) && 'uint32_t sg_serial;',
    '',
    block('while (sg_reply.faulted)', [
      references.map((reference) => lookUp(reference)),
      '',
      when('sg_reply.value == SG_REJECTED', `sg_accuse(${plan.server});`),
      when(
        'sg_reply.value != SG_NOT_CALLED',
        fn.interruptible ? `${leave(plan, fn, '0')} /* sm_interruptible */` : 'sg_flags = SG_CALL_RETRY;',
      ),
      when('!sg_may_retry(&sg_failures, sg_reply)', leave(plan, fn, '-SG_EFAILED')),
      references.map((reference) => refuseUnknown(plan, fn, reference)),
      reused && [
        '/* A reboot forgets who waits, so it may have ended meanwhile and its handle been reused. */',
        when(`sg_flags && ${reused} && ${reused}->entry.serial != sg_serial`, leave(plan, fn, '-SG_EBADF')),
      ],
      `sg_reply = ${recovered.length > 0 ? `${recovered.join(' && ')} ? ${again} : sg_not_called()` : again};`,
    ]),
    leave(plan, fn, 'sg_reply.value'),
  ]);
}

function entry(plan: StubPlan, fn: Fn): Code {
  const slow = call(`sg_retry_${fn.name}`, namesOf(fn), 'sg_reply.value', reusable(plan, fn) && 'sg_serial');
  return define(prototype(fn), [
    'struct sg_reply sg_reply;',
    watchedBy(plan, fn) && 'uint32_t sg_serial = 0;',
    '',
    holds(plan, fn) && 'sg_hold();',
    `sg_reply = ${tryOnce(plan, fn, '0')};`,
    returnAs(fn, `(sg_unlikely(sg_reply.faulted) ? ${slow} : ${released(plan, fn, 'sg_reply.value')})`),
  ]);
}

export function recoveringClient(plan: StubPlan): string {
  const { model } = plan;
  return file(model, 'The client stub that recovers.', [
    '#include "track.h"',
    `#include "${model.name}_calls.h"`,
    '',
    model.naming !== 'none' && [recordStruct(plan), table(plan), recovery(plan)],
    postconditions(plan),
    plan.wires.map((wire) => [attempt(plan, wire), retry(plan, wire.fn), entry(plan, wire.fn)]),
  ]);
}
