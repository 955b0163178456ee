/** R0: the calls that rebuild one descriptor in a rebooted server. */
import { type Fn, measuredBy, type Parameter, type Restorer } from '../model.js';
import { block, type Code, call, control, define, indent, when } from './c.js';
import { send } from './calls.js';
import { originOf, type StubPlan, stateName } from './plan.js';
import { indexType } from './record.js';
import { rememberId } from './table.js';
import { failure } from './wire.js';

const CREATOR = 'sg_desc->entry.thread';

function argument(plan: StubPlan, fn: Fn, parameter: Parameter): string {
  const { role, type, transfer, field } = parameter;
  const buffer = measuredBy(fn, parameter);
  const kept = `sg_desc->data.${field}`;
  if (role === 'descriptor') return `(${type.text})sg_desc->entry.id`;
  if (role === 'parent') return `(${type.text})sg_parent_id(&sg_desc->node)`;
  if (buffer?.field) return `sg_desc->data.${buffer.field}.count`;
  if (!field) return 'NULL';
  if (!transfer || transfer.extent === 'string') return kept;
  if (transfer.extent === 'sized') return `${kept}.items`;
  return plan.fieldOf(field).type.text === transfer.element.text
    ? `&${kept}`
    : `&(${transfer.element.text}){${kept}}`;
}

/** Makes the call for `thread`, and gives up the walk if it fails. */
function replay(plan: StubPlan, fn: Fn, thread: string): Code {
  const wire = plan.wireOf(fn.name);
  const how = `SG_REPLAY_FOR(${fn.subject === 'thread' ? 'sg_desc->entry.id' : thread})`;
  const values = fn.parameters.map((parameter) => argument(plan, fn, parameter));
  const sizes = wire.strings.map(({ field }) => `sg_string_bytes(sg_desc->data.${field})`);
  const renamed = plan.keyed && fn.subject === 'result';
  const refused = renamed ? 'sg_reply.value != sg_desc->entry.id' : (failure(fn) ?? 'false');
  return [
    `sg_reply = ${send(wire, how, values, sizes)};`,
    when(`!${call('sg_replayed', plan.server, 'sg_reply', refused)}`, 'return false;'),
  ];
}

/** Replays the one of `functions` that `selector` picks. */
function choose(
  selector: string,
  functions: Fn[],
  label: (fn: Fn, at: number) => string,
  body: (fn: Fn) => Code,
): Code {
  return [
    `switch (${selector}) {`,
    functions.map((fn, at) => [`case ${label(fn, at)}:`, indent([body(fn), 'break;'])]),
    '}',
  ];
}

function create(plan: StubPlan): Code {
  const body = (fn: Fn): Code => replay(plan, fn, CREATOR);
  return [
    plan.creations.length > 1
      ? choose('sg_desc->origin', plan.creations, (fn) => stateName(fn.name), body)
      : plan.creations.map(body),
    !plan.keyed && ['sg_desc->entry.id = sg_reply.value;', rememberId(plan)],
  ];
}

function isDeep({ model, creations }: StubPlan): boolean {
  return model.previous.some((row) => row.some((state) => state >= creations.length));
}

/** A loose machine may be in a state that its creation does not lead to. That one is entered directly. */
function previousTable({ model }: StubPlan): Code {
  const { states, previous } = model;
  const rows = previous.map((row, creation) =>
    block(
      `[${stateName(states[creation] as string)}] =`,
      row.map(
        (before, at) =>
          at >= previous.length &&
          `[${stateName(states[at] as string)}] = ${stateName(states[before < 0 ? creation : before] as string)},`,
      ),
      ',',
    ),
  );
  return [
    '/* R0: from each creation, the state before each state on the shortest walk to it. */',
    block(`static const ${indexType(states.length).text} sg_previous[][${states.length}] =`, rows, ';'),
    '',
  ];
}

function advance(plan: StubPlan): Code {
  const step = (state: string): Code =>
    choose(
      state,
      plan.steps,
      (fn) => stateName(fn.name),
      (fn) => replay(plan, fn, 'sg_desc->mover'),
    );
  if (!isDeep(plan)) return step('sg_desc->state');
  const previous = `sg_previous[${originOf(plan)}][sg_next]`;
  return control(
    `for (uint32_t sg_reached = ${originOf(plan)}, sg_next; sg_reached != sg_desc->state; sg_reached = sg_next)`,
    [
      control(`for (sg_next = sg_desc->state; ${previous} != sg_reached;)`, `sg_next = ${previous};`),
      step('sg_next'),
    ],
  );
}

function restore(plan: StubPlan, restorer: Restorer): Code {
  const calls = replay(plan, plan.wireOf(restorer.fn).fn, CREATOR);
  if (restorer.kind === 'repeat')
    return control(`for (int32_t sg_left = sg_desc->data.${restorer.field}; sg_left > 0; sg_left--)`, calls);
  const due = [
    ...(restorer.triggers.length > 0 ? [`sg_desc->needs_${restorer.fn}`] : []),
    ...restorer.sums.map((sum) => `sg_desc->data.${sum} != 0`),
  ];
  return when(due.join(' || '), calls);
}

export function walk(plan: StubPlan): Code {
  const head = 'static bool sg_walk(struct sg_record *sg_desc)';
  if (!plan.uses.has('R0')) return define(head, ['(void)sg_desc;', 'return true;']);
  const { steps, model } = plan;
  return [
    steps.length > 0 && isDeep(plan) && previousTable(plan),
    '/* R0: creates the descriptor again, and takes the shortest walk to its state. */',
    define(head, [
      'struct sg_reply sg_reply = {0};',
      '',
      create(plan),
      steps.length > 0 && advance(plan),
      model.restorers.length > 0 && [
        '',
        '/* What the walk has not given back. */',
        model.restorers.map((restorer) => restore(plan, restorer)),
      ],
      'return true;',
    ]),
  ];
}

export function closeAgain(plan: StubPlan): Code {
  const body = (fn: Fn): Code => replay(plan, fn, 'sg_desc->closer');
  return [
    '/* D1: a closed parent was rebuilt only for the sake of its children. */',
    define('static bool sg_close_again(struct sg_record *sg_desc)', [
      'struct sg_reply sg_reply;',
      '',
      plan.terminals.length > 1
        ? choose('sg_desc->closed_by', plan.terminals, (_, at) => String(at), body)
        : plan.terminals.map(body),
      'return true;',
    ]),
  ];
}
