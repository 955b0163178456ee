/**
 * Turns a function's statements into steps that keep nothing in the processor from one to the next: the stack
 * pointer never moves, every store can be repeated, and no register is live across a system call.
 */
import { type Frame, frameSize, inFrame, spillPlace, stackMove } from './frame.js';
import { keepInMemory } from './in-memory.js';
import { FLAGS, maskOf, namesIn, parseInstruction, splitStatement, Uncheckable } from './instruction.js';
import { type Action, ARGUMENTS, Flow, type Linkage, type Step } from './steps.js';
import type { SourceFunction } from './unit.js';

const INVOKE_VECTOR = 0x80;
const UPCALL_VECTOR = 0x83;

/** Where the words that `pusha` saved lie. */
const PUSHED = { eax: 28, ecx: 24, edx: 20 };

export const entryLabel = (name: string, entry: 'checked' | 'plain' | 'exit'): string => `.L${entry}_${name}`;

function compute(text: string): Action {
  const instruction = parseInstruction(text);
  return { kind: instruction.repeatable ? 'compute' : 'once', instruction };
}

const verbatim = (text: string, ends = false): Action => ({ kind: 'verbatim', text, ends });

function trap(vector: number): Action {
  const reads = vector === INVOKE_VECTOR ? ARGUMENTS | maskOf('ebx', 'esi', 'edi') : maskOf('eax', 'edx');
  return { kind: 'trap', vector, reads: vector === UPCALL_VECTOR ? ARGUMENTS : reads };
}

/** A checked function has a mark before its plain entry, and before that a jump to its checked entry. */
function callThrough(pointer: string): Action[] {
  const lines = [
    `movl ${pointer}, %edi`,
    'movl %edi, .Lslot_callee',
    'movl $.Lcall_plain, %esi',
    'leal -9(%edi), %ebp',
    'cmpl $SG_CHECKED_MARK, -4(%edi)',
    'cmovne %esi, %ebp',
  ];
  return [...lines.map(compute), { kind: 'call' }];
}

/** `movs` and `stos`, which GCC sometimes makes of a loop's body. */
function stringStep(name: string): Action[] {
  const size = name.at(-1) as 'b' | 'w' | 'l';
  const [register, bytes] = ({ b: ['%al', 1], w: ['%ax', 2], l: ['%eax', 4] } as const)[size];
  const store = [`mov${size} ${register}, (%edi)`, `leal ${bytes}(%edi), %edi`];
  if (name.startsWith('stos')) return store.map(compute);
  const load = ['movl %eax, %ebp', `mov${size} (%esi), ${register}`];
  return [...load, ...store, `leal ${bytes}(%esi), %esi`, 'movl %ebp, %eax'].map(compute);
}

function leave(frame: Frame): Action[] {
  const link = spillPlace(frame, 'ebp');
  const frameBytes = frame.symbol ? 0 : frameSize(frame);
  if (!frame.savesLink) return [{ kind: 'return', via: '.Lslot_link', frameBytes }];
  if (frame.symbol) return [{ kind: 'return', via: link, frameBytes }];
  return [compute(`movl ${link}, %ebp`), { kind: 'return', frameBytes }];
}

/** The callee's arguments lie where GCC's stack pointer was. */
function call(callee: string, slack: number): Action[] {
  const actions: Action[] = callee.startsWith('*')
    ? callThrough(callee.slice(1))
    : [{ kind: 'call', callee }];
  if (!slack) return actions;
  const [up, down] = ['add', 'sub'].map((name) => verbatim(`${name}l $${slack}, .Lslot0_esp`)) as [
    Action,
    Action,
  ];
  return [...actions.toSpliced(-1, 0, up), down];
}

function actionsOf(statement: string, frame: Frame, slack: number): Action[] {
  const text = inFrame(statement, frame, slack);
  const { name, operands } = splitStatement(text);
  const [first = ''] = operands;
  if (/%esp,|%ebp/.test(text.replace(/\(%esp,/, ''))) throw new Uncheckable(`"${statement}"`);
  if (name === 'ret' && !first) return leave(frame);
  if (/^(movs|stos)[bwl]$/.test(text)) return stringStep(name);
  if (name === 'ud2') return [verbatim(text, true)];
  if (name === 'int') return [trap(Number(first.slice(1)))];
  if (name === 'call') return call(first, frame.symbol ? 0 : slack);
  if (name === 'jmp' && /^\w+$/.test(first)) return [verbatim(text, true)];
  if (name === 'jmp' && first.startsWith('.L')) return [{ kind: 'jump', target: first }];
  if (name.startsWith('j') && first.startsWith('.L'))
    return [{ kind: 'branch', condition: name.slice(1), target: first }];
  return [compute(text)];
}

/** Replaces each step by the actions that `change` gives for it, if it gives any. The first keeps its labels. */
function rewrite(steps: Step[], change: (step: Step, index: number) => Action[] | undefined): Step[] {
  return steps.flatMap((step, index) => {
    const actions = change(step, index) ?? [step];
    return actions.map((action, at) => ({ ...action, line: step.line, labels: at ? [] : step.labels }));
  });
}

/** The steps of the body. They are enough for liveness between functions. */
export function bodyOf({ name, statements }: SourceFunction, frame: Frame): Step[] {
  const opening = [
    ...(frame.symbol ? [] : [verbatim(`subl $${frameSize(frame)}, .Lslot0_esp`)]),
    ...(frame.savesLink ? ['movl .Lslot_link, %ebp', `movl %ebp, ${spillPlace(frame, 'ebp')}`] : []).map(
      compute,
    ),
  ];
  const steps: Step[] = [];
  let labels = [entryLabel(name, 'checked')];
  const add = (actions: Action[], line: string): void => {
    for (const action of actions) {
      steps.push({ ...action, line, labels });
      labels = [];
    }
  };
  add(opening, statements[0]?.line ?? '');
  for (const [index, statement] of statements.entries()) {
    labels.push(...statement.labels);
    if (!stackMove(statement))
      add(actionsOf(statement.text, frame, frame.slack[index] as number), statement.line);
  }
  return steps;
}

function splitUpdate(flow: Flow, step: Step, index: number): Action[] | undefined {
  if (step.kind !== 'compute') return undefined;
  const { instruction } = step;
  const { name, operands, store } = instruction;
  if (!store || name.startsWith('mov')) return undefined;
  if (name.startsWith('bt')) throw new Uncheckable(`${name} on memory`);
  // Clearing bits, or setting one, can be repeated and read back like any store.
  const mask = operands[0]?.kind === 'immediate' ? Number(operands[0].text.slice(1)) : Number.NaN;
  const isRepeatable = name.startsWith('and')
    ? !Number.isNaN(mask)
    : name.startsWith('or') && Number.isInteger(Math.log2(mask));
  if (isRepeatable && !(flow.liveAfter(index) & FLAGS)) return undefined;
  const sources = operands.slice(0, -1).map(({ text }) => text);
  // ebp has no byte form. An update that uses no register needs no check.
  const update: Action[] =
    name.startsWith('set') || !name.endsWith('l') || !instruction.reads
      ? [{ kind: 'once', instruction }]
      : [
          `movl ${store.text}, %ebp`,
          `${name} ${[...sources, '%ebp'].join(', ')}`,
          `movl %ebp, ${store.text}`,
        ].map(compute);
  // Testing the result again is cheaper than carrying the flags past the store.
  const next = flow.steps[index + 1];
  const testsResult =
    instruction.writes & FLAGS &&
    next?.kind === 'branch' &&
    /^n?[es]$/.test(next.condition) &&
    !(flow.liveAfter(index + 1) & FLAGS);
  return testsResult ? [...update, compute(`cmp${name.at(-1)} $0, ${store.text}`)] : update;
}

/** Other threads use the slots during a system call. The kernel puts its result in them. */
function spillAround(flow: Flow, frame: Frame, step: Step, index: number): Action[] | undefined {
  if (step.kind !== 'trap') return undefined;
  const live = flow.liveAfter(index);
  const kept = namesIn(live & ~maskOf('eax', 'esp', 'flags'));
  return [
    ...kept.map((name) => compute(`movl %${name}, ${spillPlace(frame, name)}`)),
    step,
    ...kept.map((name) => compute(`movl ${spillPlace(frame, name)}, %${name}`)),
    ...(live & FLAGS ? [compute('btl $0, .Lslot_faulted')] : []),
  ];
}

/** The way in from code that is not checked, and the way back to it. */
function plainEntry({ name, statements }: SourceFunction, frame: Frame, inputs: number): Step[] {
  const above = 4 * frame.stackArguments;
  const line = statements[0]?.line ?? '';
  const labelled = (label: string, actions: Action[]): Step[] =>
    actions.map((action, at) => ({ ...action, line, labels: at ? [] : [label] }));
  return [
    ...labelled(entryLabel(name, 'plain'), [
      verbatim(`ENTER_CHECKED ${frame.stackArguments}, ${entryLabel(name, 'exit')}`),
      ...Object.entries(PUSHED)
        .filter(([register]) => namesIn(inputs).some((each) => each === register))
        .map(([register, offset]) => compute(`movl ${above + offset}(%esp), %${register}`)),
      { kind: 'jump', target: entryLabel(name, 'checked') },
    ]),
    ...labelled(entryLabel(name, 'exit'), [
      compute(`movl %eax, ${above + PUSHED.eax}(%esp)`),
      verbatim(`LEAVE_CHECKED ${frame.stackArguments}`, true),
    ]),
  ];
}

export function lower(source: SourceFunction, frame: Frame, body: Step[], linkage: Linkage): Flow {
  const flow = new Flow(keepInMemory(new Flow(body, linkage)), linkage);
  const steps = rewrite(
    flow.steps,
    (step, index) => splitUpdate(flow, step, index) ?? spillAround(flow, frame, step, index),
  );
  return new Flow([...steps, ...plainEntry(source, frame, flow.liveAt(0))], linkage);
}
