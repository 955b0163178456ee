/** Checks on a server's answer. One that fails reboots the server, and the call is made again. */
import { type Expression, type Fn, leavesOf, type Refusal } from '../model.js';
import { type Code, call, define, indent, parametersOf, unlikely, when } from './c.js';
import { measureStrings, send } from './calls.js';
import { inputsOf, printCondition } from './conditions.js';
import { originOf, type StubPlan, stateName } from './plan.js';
import { lookUp, referencesOf, serverArguments } from './references.js';

export function reject(condition: string, first?: Code): Code {
  return unlikely(condition, [first, 'return sg_reject();']);
}

export function postcondition(plan: StubPlan, fn: Fn): Code {
  const { declarations } = inputsOf(plan, fn, fn.ensures);
  const conditions = fn.ensures.map((each) => printCondition(plan, fn, each, fn.ensures.length > 1));
  return [
    `/* sm_ensures: what holds whenever ${fn.name} succeeds. */`,
    define(
      `SG_INLINE bool ${call(`sg_ensures_${fn.name}`, declarations.length > 0 ? declarations : 'void')}`,
      `return ${conditions.join(' && ')};`,
    ),
  ];
}

/** The C condition under which the postcondition is broken. `values` stand for the parameters, in a replay. */
export function brokenPostcondition(plan: StubPlan, fn: Fn, values?: string[]): string | undefined {
  const inputs = inputsOf(plan, fn, fn.ensures).names.map((name) =>
    name === 'sg_result'
      ? `(${fn.result.text})sg_reply.value`
      : (values?.[fn.parameters.findIndex((each) => each.name === name)] ?? name),
  );
  return fn.ensures.length > 0 ? `!${call(`sg_ensures_${fn.name}`, inputs)}` : undefined;
}

/** A record describes the end of a walk, not its middle, and a replay that would block gives 0. */
export function holdsInReplay(fn: Fn): boolean {
  return !fn.blocks && fn.ensures.flatMap(leavesOf).every(({ kind }) => kind !== 'field' && kind !== 'fact');
}

/** With desc_strict: the server accepted a call that the state machine, or a count at zero, forbids. */
export function checkLegal(plan: StubPlan, fn: Fn, counted: string): Code {
  if (!plan.strict) return false;
  const state = plan.storesState ? 'sg_desc->state' : originOf(plan);
  const restricted = fn.after.length > 0 && fn.after.length < plan.model.states.length;
  const faults = [
    ...(restricted ? [fn.after.map((name) => `${state} != ${stateName(name)}`).join(' && ')] : []),
    ...fn.updates.flatMap(({ from, field }) =>
      from.kind === 'count' && from.step < 0 ? `${counted}->data.${field} == 0` : [],
    ),
  ];
  return (
    faults.length > 0 && [
      '/* desc_strict: a sound server would have refused. */',
      faults.map((fault) => reject(fault)),
    ]
  );
}

/** Whether the slow path judges this function's errors by its list of refusals. */
export function listsRefusals({ blind }: StubPlan, fn: Fn): boolean {
  return !blind && (fn.refusals?.length ?? 0) > 0;
}

/** The C condition under which the server may rightly not know a descriptor that the call names. */
export function namesUnknown(plan: StubPlan, fn: Fn): string | undefined {
  const others = referencesOf(plan, fn).filter(({ role }) => role === 'parent' || role === 'peer');
  return others.map(({ record }) => `!sg_is_live(${record})`).join(' || ') || undefined;
}

/** The cases of a switch on the error, each of which says whether the IDL allows it now. */
function refusalCases(plan: StubPlan, fn: Fn): Code {
  const reasons = new Map<Refusal['code'], string[]>();
  const unknown = namesUnknown(plan, fn);
  if (unknown) reasons.set('SG_EBADF', [unknown]);
  for (const { code, condition } of fn.refusals ?? []) {
    const reason = condition ? printCondition(plan, fn, condition) : 'true';
    reasons.set(code, [...(reasons.get(code) ?? []), reason]);
  }
  return [...reasons].map(([code, list]) => [
    `case -${code}:`,
    indent(`return ${list.length > 1 ? list.map((reason) => `(${reason})`).join(' || ') : list[0]};`),
  ]);
}

function refusalInputs(plan: StubPlan, fn: Fn): ReturnType<typeof inputsOf> {
  const unknown = referencesOf(plan, fn).flatMap(({ role, parameter }): Expression[] =>
    role === 'parent' || role === 'peer' ? [{ kind: 'fact', name: 'sg_exists', of: parameter?.name }] : [],
  );
  return inputsOf(plan, fn, [...unknown, ...(fn.refusals ?? []).flatMap(({ condition }) => condition ?? [])]);
}

export function refusalList(plan: StubPlan, fn: Fn): Code {
  const head = call(`sg_may_refuse_${fn.name}`, 'sg_value sg_error', refusalInputs(plan, fn).declarations);
  return [
    `/* sm_refuses: whether a sound server could give this error for ${fn.name} now. */`,
    define(`SG_INLINE bool ${head}`, [
      'switch (sg_error) {',
      refusalCases(plan, fn),
      'default:',
      indent('return false;'),
      '}',
    ]),
  ];
}

/** Gives the error as an answer, or else a faulted reply. */
export function judge(plan: StubPlan, fn: Fn): Code {
  const wire = plan.wireOf(fn.name);
  const { names } = refusalInputs(plan, fn);
  // A call that may block could sleep the second time, a key would be emptied again for nothing, and a
  // refusal that depends on the clock may rightly have ended.
  const conditions = (fn.refusals ?? []).flatMap(({ condition }) => condition ?? []);
  const isTimed = conditions.flatMap(leavesOf).some((leaf) => leaf.kind === 'fact' && leaf.name === 'sg_now');
  const asksAgain = !fn.blocks && !wire.keyed && !isTimed && !fn.time;
  const passes = fn.refusals?.some(({ code }) => code === 'SG_EAGAIN');
  const references = referencesOf(plan, fn).filter(
    ({ record, role }) => names.includes(record) || (asksAgain && !plan.keyed && role !== 'namesake'),
  );
  const parameters = parametersOf(fn).map((each) => (asksAgain ? each : `SG_UNUSED ${each}`));
  return define(`SG_COLD struct sg_reply ${call(`sg_judge_${fn.name}`, 'sg_value sg_error', parameters)}`, [
    references.map((reference) => lookUp(reference)),
    asksAgain && measureStrings(wire),
    '',
    when(`!${call(`sg_may_refuse_${fn.name}`, 'sg_error', names)}`, 'return sg_reject();'),
    asksAgain &&
      passes && [
        '/* This error may end by itself at any moment. */',
        when('sg_error == -SG_EAGAIN', 'return sg_answer(sg_error);'),
      ],
    asksAgain
      ? `return ${call('sg_confirm', 'sg_error', send(wire, '0', serverArguments(plan, fn, references)))};`
      : 'return sg_answer(sg_error);',
  ]);
}
