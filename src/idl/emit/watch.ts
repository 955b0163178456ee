/** Finding a lost wakeup: when no thread can run, a blocked call must still have its reason to wait. */
import { type Expression, type Fn, withRole } from '../model.js';
import { type Code, call, control, define, indent, when } from './c.js';
import { inputsOf, printCondition } from './conditions.js';
import type { StubPlan } from './plan.js';
import { functionName } from './wire.js';

function tester(plan: StubPlan, fn: Fn, type: string, name: string, expression: Expression): Code {
  const used = inputsOf(plan, fn, [expression]).names.length > 0;
  return define(
    `SG_INLINE ${type} ${name}_${fn.name}(${used ? '' : 'SG_UNUSED '}const struct sg_record *sg_desc)`,
    `return ${printCondition(plan, fn, expression)};`,
  );
}

export function waitConditions(plan: StubPlan, fn: Fn): Code {
  return [
    fn.waitsWhile && [
      `/* sm_waits_while: whether ${fn.name} has a reason to be blocked. */`,
      tester(plan, fn, 'bool', 'sg_waits_while', fn.waitsWhile),
    ],
    fn.waitsUntil && [
      `/* sm_waits_until: the tick at which ${fn.name} must stop waiting. */`,
      tester(plan, fn, 'uint32_t', 'sg_waits_until', fn.waitsUntil),
    ],
  ];
}

/** Spares a call the watch while it waits for a time alone. A ready child can end a wait earlier. */
export function expectWakeup(plan: StubPlan, fn: Fn): Code {
  const waitsForTime = plan.watched.includes(fn) && fn.waitsUntil && !fn.waitsWhile && !fn.returnsDescriptor;
  return waitsForTime && `SG_EXPECT_WAKEUP(sg_waits_until_${fn.name}(sg_desc));`;
}

function check(plan: StubPlan, fn: Fn, record: string): Code {
  const end = `return sg_end_wait(${plan.server});`;
  const tick = `sg_waits_until_${fn.name}(${record})`;
  return [
    fn.waitsWhile && when(`!sg_waits_while_${fn.name}(${record})`, end),
    fn.waitsUntil && [when(`sg_now() >= ${tick}`, end), `sg_again = sg_earlier(sg_again, ${tick});`],
  ];
}

function watchCall(plan: StubPlan, fn: Fn): Code {
  const subject = withRole(fn, 'descriptor');
  const word = plan.wireOf(fn.name).registers.findIndex(({ name }) => name === subject?.name) + 1;
  const id = subject ? call('sg_call_inside', plan.server, 'sg_sleeper', String(word)) : 'sg_sleeper';
  return [
    `case ${functionName(fn)}:`,
    indent([
      `sg_desc = ${plan.keyed ? 'sg_lookup' : 'sg_find_id'}((int32_t)${id});`,
      when('!sg_is_live(sg_desc)', 'break;'),
      check(plan, fn, 'sg_desc'),
      fn.returnsDescriptor &&
        plan.tree && [
          '/* desc_result: a child that is ready ends the wait too. */',
          control(
            'for (struct sg_node *sg_child = sg_desc->node.child; sg_child; sg_child = sg_child->sibling)',
            [
              plan.keepsClosed && when('sg_child->entry.generation == SG_CLOSED', 'continue;'),
              check(plan, fn, '(struct sg_record *)sg_child'),
            ],
          ),
        ],
      'break;',
    ]),
  ];
}

export function watchHook(plan: StubPlan): Code {
  return (
    plan.watched.length > 0 && [
      '/* No thread can run. A call that sleeps on with no reason to has lost its wakeup. */',
      define('static int32_t sg_watch(SG_UNUSED uint32_t sg_argument)', [
        'uint32_t sg_again = 0;',
        '',
        control('for (uint32_t sg_sleeper = 0; sg_sleeper < sg_info.thread_count; sg_sleeper++)', [
          'struct sg_record *sg_desc;',
          '',
          `switch (sg_blocked_in(${plan.server}, sg_sleeper)) {`,
          plan.watched.map((fn) => watchCall(plan, fn)),
          '}',
        ]),
        'return (int32_t)sg_again;',
      ]),
      `SG_HOOK(SG_HOOK_WATCH, ${plan.model.name}, sg_watch);`,
      '',
    ]
  );
}
