/** The recovering client stub. Each function tries once inline, and leaves the rest to a slow path. */
import type { Fn } from '../model.js';
import { attempt } from './attempt.js';
import {
  block,
  type Code,
  call,
  define,
  described,
  file,
  namesOf,
  parametersOf,
  prototype,
  returnAs,
  when,
} from './c.js';
import { clearError, stubFailure } from './calls.js';
import { unstyled } from './conditions.js';
import { judge, listsRefusals, postcondition, refusalList } from './detect.js';
import type { StubPlan } from './plan.js';
import { recordStruct } from './record.js';
import { recovery } from './recover.js';
import { lookUp, type Reference, referencesOf, watchedBy } from './references.js';
import { releaseHook } from './release.js';
import { table } from './table.js';
import { waitConditions, watchHook } from './watch.js';

/** Whether other threads must wait: for the table, to ask twice, or as an accusation undoes the last call's writes. */
function holds(plan: StubPlan, fn: Fn): boolean {
  if (plan.linked) return true;
  return fn.kind !== 'plain' || plan.uses.has('G1') || plan.eager || listsRefusals(plan, fn);
}

function released(plan: StubPlan, fn: Fn, value: string): string {
  return holds(plan, fn) ? `sg_release_with(${value})` : value;
}

function leave(plan: StubPlan, fn: Fn, value: string): string {
  return `return ${released(plan, fn, value)};`;
}

function fail(plan: StubPlan, fn: Fn, code: string): string {
  return leave(plan, fn, stubFailure(fn, code));
}

function refuseUnknown(plan: StubPlan, fn: Fn, { role, record, ifTracked }: Reference): Code {
  // With no shared table, only the server can tell whether another client made it.
  const pass = [`sg_reply = ${call(`${fn.name}_invoke`, 'sg_flags', namesOf(fn))};`, 'continue;'];
  const refusal = fail(plan, fn, role === 'namesake' ? 'SG_EBUSY' : 'SG_EBADF');
  if (plan.keyed && ifTracked && !plan.keepsClosed) return false;
  return when(`${ifTracked ? `${ifTracked} && ` : ''}!sg_is_live(${record})`, plan.blind ? pass : refusal);
}

function tryOnce(plan: StubPlan, fn: Fn, how: string): string {
  return call(`sg_attempt_${fn.name}`, how, namesOf(fn), watchedBy(plan, fn) && '&sg_serial');
}

/** A blocked call that is made again must not reach another descriptor that has since been given its handle. */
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
  if (plan.eager) recovered.unshift('sg_recover_all()');
  const again = tryOnce(plan, fn, 'sg_flags');
  const reused = reusable(plan, fn)?.record;
  const parameters = [parametersOf(fn), 'sg_value sg_cause', reused && 'uint32_t sg_serial'];
  return define(`SG_COLD sg_value ${call(`sg_retry_${fn.name}`, parameters)}`, [
    'struct sg_reply sg_reply = {.value = sg_cause, .faulted = true};',
    'uint32_t sg_failures = 0, sg_flags = 0;',
    !reused && watchedBy(plan, fn) && 'uint32_t sg_serial;',
    '',
    block('while (sg_reply.faulted)', [
      references.map((reference) => lookUp(reference)),
      '',
      listsRefusals(plan, fn) &&
        when('sg_reply.value < 0', [
          `sg_reply = ${call(`sg_judge_${fn.name}`, 'sg_reply.value', namesOf(fn))};`,
          'continue;',
        ]),
      when('sg_reply.value == SG_REJECTED', `sg_accuse(${plan.server});`),
      when(
        'sg_reply.value != SG_NOT_CALLED',
        fn.interruptible ? `${leave(plan, fn, '0')} /* sm_interruptible */` : 'sg_flags = SG_CALL_RETRY;',
      ),
      when('!sg_may_retry(&sg_failures, sg_reply)', fail(plan, fn, 'SG_EFAILED')),
      references.map((reference) => refuseUnknown(plan, fn, reference)),
      reused && [
        '/* A reboot forgets who waits, so it may have ended meanwhile and its handle been reused. */',
        when(`sg_flags && ${reused} && ${reused}->entry.serial != sg_serial`, fail(plan, fn, 'SG_EBADF')),
      ],
      `sg_reply = ${recovered.length > 0 ? `${recovered.join(' && ')} ? ${again} : sg_not_called()` : again};`,
    ]),
    leave(plan, fn, 'sg_reply.value'),
  ]);
}

/** The hooks that a component needs if it calls this function. */
function hooksOf(plan: StubPlan, fn: Fn): Code {
  const changesTable = plan.shared ? fn.kind !== 'plain' : fn.kind === 'creation';
  const hooks = [
    changesTable && plan.upcalls && 'sg_rebuild_for_others',
    changesTable && plan.eager && !plan.shared && 'sg_rebuild_table',
    changesTable && 'sg_release_all',
    plan.watched.includes(fn) && 'sg_watch',
  ];
  return hooks.map((hook) => hook && `SG_NEEDS_HOOK(${hook});`);
}

function entry(plan: StubPlan, fn: Fn): Code {
  const slow = call(`sg_retry_${fn.name}`, namesOf(fn), 'sg_reply.value', reusable(plan, fn) && 'sg_serial');
  return define(prototype(fn), [
    'struct sg_reply sg_reply;',
    watchedBy(plan, fn) && 'uint32_t sg_serial = 0;',
    '',
    hooksOf(plan, fn),
    clearError(fn),
    holds(plan, fn) && `SG_HOLD(${plan.model.name});`,
    `sg_reply = ${tryOnce(plan, fn, '0')};`,
    returnAs(fn, `(sg_unlikely(sg_reply.faulted) ? ${slow} : ${released(plan, fn, 'sg_reply.value')})`),
  ]);
}

export function recoveringClient(plan: StubPlan): string {
  const { model } = plan;
  const { functions } = model;
  const tracks = model.naming !== 'none';
  return file(model, 'The client stub that recovers.', [
    '#include "track.h"',
    `#include "${model.name}_calls.h"`,
    '',
    tracks && [recordStruct(plan), table(plan)],
    unstyled([
      ...functions.flatMap((fn) => (fn.ensures.length > 0 ? [postcondition(plan, fn)] : [])),
      ...functions.flatMap((fn) => (listsRefusals(plan, fn) ? [refusalList(plan, fn)] : [])),
      ...plan.watched.map((fn) => waitConditions(plan, fn)),
    ]),
    tracks && [recovery(plan), watchHook(plan), releaseHook(plan)],
    plan.wires.map((wire) => {
      const { fn } = wire;
      return [
        `/* ${fn.name}: one attempt, the loop that runs after a setback, and what clients call. */`,
        attempt(plan, wire),
        listsRefusals(plan, fn) && judge(plan, fn),
        retry(plan, fn),
        described(fn, entry(plan, fn)),
      ];
    }),
  ]);
}
