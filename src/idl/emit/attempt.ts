/** One try at a call: look its descriptors up, call, judge the answer, track. It is the whole fast path. */
import { type Fn, type Parameter, withRole } from '../model.js';
import { type Code, call, define, parametersOf, unlikely, when } from './c.js';
import { collect, measureStrings, refuseOversize, send, stubFailure } from './calls.js';
import { brokenPostcondition, checkLegal, listsRefusals, namesUnknown, reject } from './detect.js';
import type { StubPlan } from './plan.js';
import { lookUp, type Reference, referencesOf, serverArguments, watchedBy } from './references.js';
import { giveBack, keyOf } from './table.js';
import { exceedsRoom, outsideId, trackCreation, trackUse } from './track.js';
import { expectWakeup } from './watch.js';
import { failure, overflows, type Wire } from './wire.js';

/** A subject's record need not be tested for being free, as it is then not current either. */
function locate({ indexed }: StubPlan, reference: Reference): string {
  return lookUp(reference, indexed && reference.role === 'subject' ? 'sg_home' : 'sg_lookup');
}

function requireCurrent(
  { generation, keyed }: StubPlan,
  { record, withSubtree, ifTracked }: Reference,
): Code {
  const behind = `${record}->${withSubtree ? 'node.subtree' : 'entry.generation'} != ${generation}`;
  const stale = keyed && ifTracked ? behind : `!${record} || ${behind}`;
  return unlikely(ifTracked ? `${ifTracked} && (${stale})` : stale, 'return sg_not_called();');
}

interface Setbacks {
  /** The C condition under which no descriptor given was unknown. */
  isLive: string;
  /** Runs before leaving. */
  undo?: Code;
  /** How to leave if the descriptor ended while the call was blocked. */
  abandon?: Code;
}

/** What becomes of an error: it is believed, rejected, or left for the slow path to judge. */
function refusal(plan: StubPlan, fn: Fn, { isLive, abandon }: Setbacks): string {
  const unknown = namesUnknown(plan, fn);
  const unlisted = (certain: string): string => call('sg_refusal', 'sg_reply', certain);
  if (!fn.result.signed) return 'sg_reply';
  if (plan.blind || !fn.refusals) {
    if (plan.model.naming === 'none') return 'sg_reply';
    return unlisted((unknown && fn.kind !== 'creation') || withRole(fn, 'peer') ? 'false' : isLive);
  }
  const unknownOnly = `sg_reply.value == -SG_EBADF && (${unknown}) ? sg_reply : sg_reject()`;
  const judged = listsRefusals(plan, fn) ? 'sg_doubt(sg_reply.value)' : unknown ? unknownOnly : 'sg_reject()';
  // The IDL's conditions are about a descriptor, and say nothing once it has ended.
  return abandon ? `!(${isLive}) ? ${unlisted('false')} : ${judged}` : judged;
}

/** Makes the call and leaves if it did not succeed. One test lets a good answer by; the cold side sorts the rest. */
function invoke(plan: StubPlan, wire: Wire, references: Reference[], setbacks: Setbacks): Code {
  const { undo, abandon } = setbacks;
  const failed = failure(wire.fn);
  const broken = brokenPostcondition(plan, wire.fn);
  const ended = abandon !== undefined && 'sg_desc->entry.serial != *sg_serial';
  const exits: [condition: string | false | undefined, leave: Code][] = [
    [failed, `return ${refusal(plan, wire.fn, setbacks)};`],
    [ended, abandon],
    [broken, 'return sg_reject();'],
  ];
  // Tested first, a postcondition often settles the sign too.
  const tests = [ended, broken, failed];
  const taken = exits.filter(([condition]) => condition);
  return [
    `sg_reply = ${send(wire, 'sg_flags', serverArguments(plan, wire.fn, references), undefined, keyOf(plan, wire), 'sg_time')};`,
    unlikely('sg_reply.faulted', [undo, 'return sg_reply;']),
    taken.length > 0 &&
      unlikely(tests.filter(Boolean).join(' || '), [
        undo,
        taken.map(([condition, leave], at) => (at < taken.length - 1 ? when(`${condition}`, leave) : leave)),
      ]),
  ];
}

function creation(plan: StubPlan, wire: Wire, references: Reference[]): Code {
  const { fn } = wire;
  const parent = references.find(({ role }) => role === 'parent');
  const watchesParent = parent !== undefined && watchedBy(plan, fn) !== undefined;
  const sameParent = 'sg_parent && sg_parent->entry.serial == *sg_serial';
  const named = references.find(({ role }) => role === 'namesake');
  const id = named?.id ?? 'sg_reply.value';
  return [
    !plan.indexed && [
      `struct sg_record *sg_desc = sg_pool_take(&sg_table.pool, sg_table.records, sizeof *sg_desc, ${plan.capacity});`,
      unlikely('!sg_desc', `return sg_answer(${stubFailure(fn, 'SG_ENOSPC')});`),
    ],
    watchesParent && [
      '*sg_serial = sg_parent ? sg_parent->entry.serial : 0;',
      `sg_value sg_outside = sg_parent ? 0 : ${outsideId(plan, parent.parameter as Parameter)};`,
    ],
    invoke(plan, wire, references, {
      isLive: watchesParent ? sameParent : parent ? 'sg_parent != NULL' : 'false',
      undo: giveBack(plan),
    }),
    plan.indexed && [`struct sg_record *sg_desc = sg_home(${id});`, reject('!sg_desc')],
    plan.keyed && (!named || fn.blocks) && `${named ? '' : 'struct sg_record *'}sg_old = sg_lookup(${id});`,
    plan.keyed && plan.strict && reject('sg_old', giveBack(plan)),
    watchesParent && when(`!(${sameParent})`, 'sg_parent = NULL;'),
    '',
    trackCreation(plan, fn, id, watchesParent, collect(wire)),
    plan.keyed ? 'return sg_reply;' : 'return sg_answer(sg_handle_of(sg_desc));',
  ];
}

function findNamed(plan: StubPlan): Code {
  const itself = 'sg_reply.value == sg_desc->entry.id';
  const other = plan.tree ? `${plan.keyed ? 'sg_lookup' : 'sg_find_id'}(sg_reply.value)` : 'NULL';
  const isChild = plan.tree ? ' || (sg_named != sg_desc && sg_named->node.parent != &sg_desc->node)' : '';
  return [
    '/* desc_result: this descriptor, or a child of it. */',
    `struct sg_record *sg_named = ${itself} ? sg_desc : ${other};`,
    reject(`!sg_named${isChild}`),
  ];
}

function checkMove(plan: StubPlan, fn: Fn): Code {
  return [
    fn.blocks && when('!sg_is_live(sg_parent)', 'sg_parent = NULL;'),
    '/* No walk can rebuild a descriptor that lies below itself, so a reboot takes the move back. */',
    unlikely('sg_is_within((struct sg_node *)sg_parent, &sg_desc->node)', [
      `sg_accuse(${plan.server});`,
      `return sg_answer(${stubFailure(fn, 'SG_EINVAL')});`,
    ]),
  ];
}

function use(plan: StubPlan, wire: Wire, references: Reference[]): Code {
  const { fn } = wire;
  const watches = watchedBy(plan, fn) !== undefined;
  const counted = fn.returnsDescriptor ? 'sg_named' : 'sg_desc';
  // Once its record is gone, a handle cannot be given back; any other answer still can.
  const abandon =
    fn.returnsDescriptor && !plan.keyed
      ? `return sg_answer(${stubFailure(fn, 'SG_EBADF')});`
      : [collect(wire), 'return sg_reply;'];
  return [
    watches && [
      '/* Another thread may end the descriptor while this one is blocked. */',
      '*sg_serial = sg_desc->entry.serial;',
    ],
    expectWakeup(plan, fn),
    invoke(
      plan,
      wire,
      references,
      watches ? { isLive: 'sg_desc->entry.serial == *sg_serial', abandon } : { isLive: 'true' },
    ),
    fn.returnsDescriptor && findNamed(plan),
    checkLegal(plan, fn, counted),
    withRole(fn, 'parent') && checkMove(plan, fn),
    '',
    trackUse(plan, fn, counted, collect(wire)),
    fn.returnsDescriptor && !plan.keyed ? 'return sg_answer(sg_handle_of(sg_named));' : 'return sg_reply;',
  ];
}

function plain(plan: StubPlan, wire: Wire): Code {
  return [invoke(plan, wire, [], { isLive: 'false' }), collect(wire), 'return sg_reply;'];
}

export function attempt(plan: StubPlan, wire: Wire): Code {
  const { fn } = wire;
  const references = referencesOf(plan, fn);
  const body = fn.kind === 'creation' ? creation : fn.kind === 'plain' ? plain : use;
  return define(
    `SG_INLINE struct sg_reply ${call(`sg_attempt_${fn.name}`, 'uint32_t sg_flags', parametersOf(fn), watchedBy(plan, fn) && 'uint32_t *sg_serial')}`,
    [
      references.map((reference) => locate(plan, reference)),
      measureStrings(wire),
      fn.time && 'uint32_t sg_time = sg_now();',
      'struct sg_reply sg_reply;',
      '',
      plan.eager && unlikely(`sg_table.whole != ${plan.generation}`, 'return sg_not_called();'),
      references.length > 0 &&
        '/* T1: a descriptor that this generation of the server has not seen takes the slow path. */',
      references.map((reference) => requireCurrent(plan, reference)),
      refuseOversize(fn, [...overflows(wire), ...exceedsRoom(plan, fn)]),
      body(plan, wire, references),
    ],
  );
}
