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
  unlikely,
  when,
} from './c.js';
import { postconditions } from './detect.js';
import type { Plan } from './plan.js';
import { recordStruct } from './record.js';
import { recovery } from './recover.js';
import { lookUp, type Reference, referencesOf } from './references.js';
import { table } from './table.js';

function refuseUnknown(plan: Plan, fn: Fn, { role, record, ifTracked }: Reference): Code {
  // With no shared table, only the server can tell whether another client made it.
  const pass = [`sg_reply = ${call(`${fn.name}_invoke`, 'sg_how', namesOf(fn))};`, 'continue;'];
  const refusal = `return ${role === 'namesake' ? '-SG_EBUSY' : '-SG_EBADF'};`;
  if (plan.keyed && ifTracked && !plan.keepsClosed) return false;
  return when(`${ifTracked ? `${ifTracked} && ` : ''}!sg_is_live(${record})`, plan.blind ? pass : refusal);
}

function retry(plan: Plan, fn: Fn): Code {
  const references = referencesOf(plan, fn);
  const recovered = references.map(({ record, withSubtree, ifTracked }) => {
    const recover = `${withSubtree ? 'sg_recover_below' : 'sg_recover'}(${record})`;
    return ifTracked ? `(!${record} || ${recover})` : recover;
  });
  const again = call(`sg_attempt_${fn.name}`, 'sg_how', namesOf(fn));
  return define(`SG_COLD int32_t ${call(`sg_retry_${fn.name}`, parametersOf(fn), 'int32_t sg_cause')}`, [
    'struct sg_reply sg_reply = {.value = sg_cause, .faulted = true};',
    'uint32_t sg_failures = 0, sg_how = 0;',
    '',
    block('while (sg_reply.faulted)', [
      references.map(lookUp),
      '',
      when(
        'sg_reply.value != SG_NOT_CALLED',
        fn.interruptible ? 'return 0; /* sm_interruptible */' : 'sg_how = SG_CALL_RETRY;',
      ),
      when('!sg_may_retry(&sg_failures, sg_reply)', 'return -SG_EFAILED;'),
      references.map((reference) => refuseUnknown(plan, fn, reference)),
      `sg_reply = ${recovered.length > 0 ? `${recovered.join(' && ')} ? ${again} : sg_not_called()` : again};`,
    ]),
    'return sg_reply.value;',
  ]);
}

function entry({ uses }: Plan, fn: Fn, slowPath: string): Code {
  // An accusation undoes the server's last stored writes, so no other call may come between.
  const holds = fn.kind !== 'plain' || uses.has('G1');
  return define(prototype(fn), [
    'struct sg_reply sg_reply;',
    '',
    holds && 'sg_hold();',
    `sg_reply = ${call(`sg_attempt_${fn.name}`, '0', namesOf(fn))};`,
    unlikely('sg_reply.faulted', `sg_reply.value = ${slowPath}`),
    holds && 'sg_release();',
    fn.result.kind !== 'void' && returnAs(fn, 'sg_reply.value'),
  ]);
}

export function recoveringClient(plan: Plan): string {
  const { model } = plan;
  return file(model, 'The client stub that recovers.', [
    '#include "track.h"',
    `#include "${model.name}_calls.h"`,
    '',
    model.naming !== 'none' && [recordStruct(plan), table(plan), recovery(plan)],
    postconditions(plan),
    plan.wires.map((wire) => {
      const { fn } = wire;
      if (fn.interruptible && fn.kind === 'plain')
        return [attempt(plan, wire), entry(plan, fn, '0; /* sm_interruptible */')];
      return [
        attempt(plan, wire),
        retry(plan, fn),
        entry(plan, fn, `${call(`sg_retry_${fn.name}`, namesOf(fn), 'sg_reply.value')};`),
      ];
    }),
  ]);
}
