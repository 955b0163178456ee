/** R0: the order of the calls that rebuild one descriptor in a rebooted server. */
import { type Fn, ofKind, type Restorer } from '../model.js';
import { block, type Code, control, define, when } from './c.js';
import { originOf, type StubPlan, stateName } from './plan.js';
import { indexType } from './record.js';
import { CREATOR, replay, replayOneOf } from './replay.js';
import { functionName } from './wire.js';

const RECORD = 'struct sg_record *sg_desc';

const orFail = (worked: string): Code => when(`!${worked}`, 'return false;');

/** A walk may take a step that the descriptor itself never took. That one is made as the last that it did take. */
function stepper({ remembered }: StubPlan, fn: Fn): string {
  if (!remembered.has(fn)) return 'sg_desc->mover';
  return `sg_who_or(sg_desc->by.${fn.name}, sg_desc->mover)`;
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

function enter(plan: StubPlan): Code {
  return [
    '/* R0: makes the call that enters a state. A step that counts or adds needs none. */',
    define(
      `static bool sg_enter(${RECORD}, uint32_t sg_state)`,
      replayOneOf(
        plan,
        'sg_state',
        plan.steps,
        ({ name }) => stateName(name),
        (fn) => stepper(plan, fn),
      ),
    ),
  ];
}

function walkFromCreation(plan: StubPlan): Code {
  if (!plan.deep) return orFail('sg_enter(sg_desc, sg_desc->state)');
  const previous = `sg_previous[${originOf(plan)}][sg_next]`;
  return control(
    `for (uint32_t sg_at = ${originOf(plan)}, sg_next; sg_at != sg_desc->state; sg_at = sg_next)`,
    [
      control(`for (sg_next = sg_desc->state; ${previous} != sg_at;)`, `sg_next = ${previous};`),
      orFail('sg_enter(sg_desc, sg_next)'),
    ],
  );
}

/** For walks that stop on the way: the whole machine, and the walk from any state to any other. */
function machine(plan: StubPlan): Code {
  const { functions, states } = plan.model;
  const changers = [...ofKind(functions, 'mover'), ...ofKind(functions, 'reset')];
  const edges = changers.flatMap((fn) => {
    const to = fn.kind === 'reset' ? 'SG_ORIGIN' : stateName(fn.name);
    const sources = fn.after.length > 0 ? fn.after.map(stateName) : ['SG_ANY_STATE'];
    return sources.map((from) => `{${from}, ${to}, ${functionName(fn)}},`);
  });
  const called = changers.filter(({ cumulative }) => !cumulative);
  return [
    '/* R0: the transitions, each as the state before, the state after and the call. */',
    block('static const struct sg_edge sg_edges[] =', edges, ';'),
    `static struct sg_edge sg_steps[${states.length}];`,
    `static uint16_t sg_queue[${states.length}];`,
    `static const struct sg_machine sg_machine = {sg_edges, SG_COUNT(sg_edges), SG_COUNT(sg_steps), sg_steps, sg_queue};`,
    '',
    '/* R0: makes the call of one transition. A step that counts or adds needs none. */',
    define(
      `static bool sg_step(${RECORD}, uint32_t sg_function)`,
      replayOneOf(plan, 'sg_function', called, functionName, (fn) => stepper(plan, fn)),
    ),
    '/* R0: takes the shortest walk between two states. */',
    define(`static bool sg_go(${RECORD}, uint32_t sg_from, uint32_t sg_to)`, [
      `sg_find_walk(&sg_machine, ${originOf(plan)}, sg_from, sg_to);`,
      control(
        'for (; sg_from != sg_to; sg_from = sg_steps[sg_from].to)',
        orFail('sg_step(sg_desc, sg_steps[sg_from].function)'),
      ),
      'return true;',
    ]),
  ];
}

function isDue(restorer: Restorer, at: number): string {
  const moment = `sg_desc->moments[${at}]`;
  if (restorer.kind === 'visit') return `${moment}.is_proven`;
  // In the last state there is no need to stop: each child is then made when it is first used.
  if (restorer.kind === 'children') return `sg_desc->node.child && ${moment}.state != sg_desc->state`;
  if (restorer.kind === 'repeat') return `sg_desc->data.${restorer.field} > 0`;
  return [
    ...(restorer.triggers.length > 0 ? [`sg_desc->needs_${restorer.fn}`] : []),
    ...restorer.sums.map((sum) => `sg_desc->data.${sum} != 0`),
  ].join(' || ');
}

/** A value that its own function never set, or a count past its holders, is restored as the creator. */
function restore(plan: StubPlan, restorer: Restorer): Code {
  const { fn } = plan.wireOf(restorer.fn);
  if (restorer.kind === 'visit') return false;
  if (restorer.kind === 'children') return orFail('sg_create_children(sg_desc)');
  if (restorer.kind === 'set')
    return orFail(replay(plan, fn, `sg_who_or(sg_desc->by.${fn.name}, ${CREATOR})`));
  const holder = `sg_holder_of(&sg_desc->holders_${restorer.field}, (uint32_t)sg_unit)`;
  return control(
    `for (int32_t sg_unit = 0; sg_unit < (int32_t)sg_desc->data.${restorer.field}; sg_unit++)`,
    orFail(replay(plan, fn, `sg_who_or(${holder}, ${CREATOR})`)),
  );
}

function walkThenRestore(plan: StubPlan): Code {
  const { restorers } = plan.model;
  return [
    plan.steps.length > 0 && walkFromCreation(plan),
    restorers.length > 0 && [
      '',
      '/* What the walk has not given back. */',
      restorers.map((each, at) =>
        each.kind === 'set' ? when(isDue(each, at), restore(plan, each)) : restore(plan, each),
      ),
    ],
    'return true;',
  ];
}

function walkWithStops(plan: StubPlan): Code {
  const { restorers } = plan.model;
  return [
    '',
    '/* A server may take a value in some states only, so each is given back where it last changed. */',
    restorers.map((restorer, at) => `sg_due[${at}] = ${isDue(restorer, at)};`),
    control('while ((sg_stop = sg_next_stop(sg_desc->moments, sg_due, SG_COUNT(sg_due))) >= 0)', [
      orFail('sg_go(sg_desc, sg_at, (uint32_t)sg_stop)'),
      'sg_at = (uint32_t)sg_stop;',
      restorers.map((restorer, at) => {
        const take = `sg_take_moment(&sg_desc->moments[${at}], &sg_due[${at}], sg_at)`;
        return restorer.kind === 'visit'
          ? `(void)${take}; /* the walk has now been through ${restorer.fn} */`
          : when(take, restore(plan, restorer));
      }),
    ]),
    'return sg_go(sg_desc, sg_at, sg_desc->state);',
  ];
}

function creators(plan: StubPlan): Code {
  const { creations, generation } = plan;
  const label = ({ name }: Fn): string => stateName(name);
  return [
    '/* R0: makes the call that created the descriptor. */',
    define(
      `static bool sg_create(${RECORD})`,
      creations.length > 1
        ? replayOneOf(plan, 'sg_desc->origin', creations, label, () => CREATOR)
        : `return ${replay(plan, creations[0] as Fn, CREATOR)};`,
    ),
    plan.stopsForChildren && [
      '/* D1: a later state may refuse new children. Only their creation is made now, not their walks. */',
      define(`static bool sg_create_children(${RECORD})`, [
        control('for (struct sg_node *sg_node = sg_desc->node.child; sg_node; sg_node = sg_node->sibling)', [
          'struct sg_record *sg_child = (struct sg_record *)sg_node;',
          '',
          orFail('sg_create(sg_child)'),
          `sg_child->created_in = ${generation};`,
        ]),
        'return true;',
      ]),
    ],
  ];
}

export function walk(plan: StubPlan): Code {
  const { steps, model } = plan;
  if (!plan.uses.has('R0')) return define(`static bool sg_walk(SG_UNUSED ${RECORD})`, 'return true;');
  const unmade = plan.stopsForChildren ? `sg_desc->created_in != ${plan.generation} && ` : '';
  return [
    creators(plan),
    model.interleaves ? machine(plan) : steps.length > 0 && [plan.deep && previousTable(plan), enter(plan)],
    '/* R0: creates the descriptor again, and takes the shortest walk to its state. */',
    define(`static bool sg_walk(${RECORD})`, [
      model.interleaves && [
        `static bool sg_due[${model.restorers.length}];`,
        `uint32_t sg_at = ${originOf(plan)};`,
        'int32_t sg_stop;',
        '',
      ],
      when(`${unmade}!sg_create(sg_desc)`, 'return false;'),
      model.interleaves ? walkWithStops(plan) : walkThenRestore(plan),
    ]),
  ];
}

export function closeAgain(plan: StubPlan): Code {
  const { terminals } = plan;
  if (!plan.uses.has('R0')) return define(`static bool sg_close_again(SG_UNUSED ${RECORD})`, 'return true;');
  return [
    '/* D1: a closed parent was rebuilt only for the sake of its children. */',
    define(
      `static bool sg_close_again(${RECORD})`,
      terminals.length > 1
        ? replayOneOf(plan, 'sg_desc->closed_by', terminals, functionName, () => 'sg_desc->closer')
        : `return ${replay(plan, terminals[0] as Fn, 'sg_desc->closer')};`,
    ),
  ];
}
