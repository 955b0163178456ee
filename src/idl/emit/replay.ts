/** One replayed call: its arguments from the record, and the thread and component that it is made as (U0). */
import { type Fn, measuredBy, type Parameter } from '../model.js';
import { type Code, call, define, indent, when } from './c.js';
import { send } from './calls.js';
import { brokenPostcondition, holdsInReplay } from './detect.js';
import type { StubPlan } from './plan.js';
import { keyOf, rememberId } from './table.js';
import { failure, functionName } from './wire.js';

export const CREATOR = 'sg_desc->entry.creator';

function argument(plan: StubPlan, fn: Fn, parameter: Parameter): string {
  const { role, type, transfer, field } = parameter;
  const buffer = measuredBy(fn, parameter);
  const kept = `sg_desc->data.${field}`;
  if (role === 'descriptor') return plan.textNames ? 'sg_desc->name' : `(${type.text})sg_desc->entry.id`;
  if (role === 'parent')
    return plan.textNames ? 'sg_parent_name(sg_desc)' : `(${type.text})sg_parent_id(&sg_desc->node)`;
  if (buffer?.field) return `sg_desc->data.${buffer.field}.count`;
  if (!field) return 'NULL';
  if (!transfer || transfer.extent === 'string') return kept;
  if (transfer.extent === 'sized') return `${kept}.items`;
  return plan.fieldOf(field).type.text === transfer.element.text
    ? `&${kept}`
    : `&(${transfer.element.text}){${kept}}`;
}

function replayer(plan: StubPlan, fn: Fn): Code {
  const wire = plan.wireOf(fn.name);
  const byThread = fn.subject === 'thread';
  const values = fn.parameters.map((parameter) => argument(plan, fn, parameter));
  const sizes = wire.strings.map((string) => `sg_string_bytes(${argument(plan, fn, string)})`);
  const flags = `SG_REPLAY_FOR(${byThread ? 'sg_desc->entry.id' : 'sg_for'})`;
  const renamed = plan.keyed && fn.subject === 'result';
  const refused = [
    renamed ? 'sg_reply.value != sg_desc->entry.id' : failure(fn),
    holdsInReplay(fn) && brokenPostcondition(plan, fn, values),
  ].filter(Boolean);
  const worked = call('sg_replayed', plan.server, 'sg_reply', refused.join(' || ') || 'false');
  const head = call(
    `sg_replay_${fn.name}`,
    'struct sg_record *sg_desc',
    `${byThread ? 'SG_UNUSED ' : ''}uint32_t sg_for`,
  );
  return define(`static bool ${head}`, [
    `struct sg_reply sg_reply = ${send(wire, flags, values, sizes, keyOf(plan, wire), fn.time && `sg_desc->data.${fn.time.field}`)};`,
    '',
    fn.kind === 'creation' && !plan.keyed
      ? [
          when(`!${worked}`, 'return false;'),
          'sg_desc->entry.id = sg_reply.value;',
          rememberId(plan),
          'return true;',
        ]
      : `return ${worked};`,
  ]);
}

function errands(plan: StubPlan): Code {
  const parameters = ['struct sg_record *sg_desc', 'uint32_t sg_function'];
  return [
    define(`static bool ${call('sg_replay_here', parameters, 'uint32_t sg_for')}`, [
      'switch (sg_function) {',
      plan.replayed.map((fn) => [
        `case ${functionName(fn)}:`,
        indent(`return sg_replay_${fn.name}(sg_desc, sg_for);`),
      ]),
      'default:',
      indent('return false;'),
      '}',
    ]),
    define('static int32_t sg_rebuild_for_others(SG_UNUSED uint32_t sg_argument)', [
      'struct sg_errand sg_errand = sg_table.errand;',
      '',
      'return sg_replay_here(sg_errand.record, sg_errand.function, sg_errand.thread) ? 0 : -SG_EFAILED;',
    ]),
    `SG_HOOK(SG_HOOK_REBUILD, ${plan.model.name}, sg_rebuild_for_others);`,
    '',
    '/* U0: servers check their callers, so the component that made a call makes it again. */',
    define(`static inline bool ${call('sg_replay_as', parameters, 'struct sg_who sg_who')}`, [
      'struct sg_reply sg_reply;',
      '',
      when('sg_who.component == sg_self()', 'return sg_replay_here(sg_desc, sg_function, sg_who.thread);'),
      'sg_table.errand = (struct sg_errand){sg_desc, sg_function, sg_who.thread};',
      `sg_reply = sg_upcall(sg_who.component, ${plan.server}, 0);`,
      'return !sg_reply.faulted && sg_reply.value == 0;',
    ]),
  ];
}

export function replayers(plan: StubPlan): Code {
  return [
    '/* R0: each of these makes one call again for the thread `sg_for`, and says whether it worked. */',
    plan.replayed.map((fn) => replayer(plan, fn)),
    plan.upcalls && errands(plan),
  ];
}

/** The C expression that replays `fn` as the `struct sg_who` given, and is true if that worked. */
export function replay(plan: StubPlan, fn: Fn, who: string): string {
  if (fn.anonymous) return `sg_replay_${fn.name}(sg_desc, sg_thread())`;
  if (plan.upcalls) return `sg_replay_as(sg_desc, ${functionName(fn)}, ${who})`;
  return `sg_replay_${fn.name}(sg_desc, ${who}.thread)`;
}

/** The body of a function that replays the one of `functions` that `selector` picks, if it picks any. */
export function replayOneOf(
  plan: StubPlan,
  selector: string,
  functions: Fn[],
  label: (fn: Fn) => string,
  who: (fn: Fn) => string,
): Code {
  return [
    `switch (${selector}) {`,
    functions.map((fn) => [`case ${label(fn)}:`, indent(`return ${replay(plan, fn, who(fn))};`)]),
    'default:',
    indent('return true;'),
    '}',
  ];
}
