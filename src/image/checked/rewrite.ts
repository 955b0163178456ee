/**
 * Rewrites GCC's assembly so that it survives a flip in any register. docs/hardened.md explains the design, and
 * harness/hardened/checked.inc has the macros that the result uses.
 */
import { type Frame, frameOf, frameSize } from './frame.js';
import { FunctionWriter } from './function-writer.js';
import { maskOf } from './instruction.js';
import { bodyOf, entryLabel, lower } from './lower.js';
import { ARGUMENTS, Flow, type Linkage, type Step } from './steps.js';
import { type AssemblyUnit, readUnit, type SourceFunction } from './unit.js';

/** With these, no function pushes or pops, no register outlives a call, and ebp is free. */
export const CHECKED_FLAGS: readonly string[] = [
  ...['-ffixed-ebp', '-fcall-used-ebx', '-fcall-used-esi', '-fcall-used-edi', '-fno-ipa-ra'],
  ...['-maccumulate-outgoing-args', '-mno-push-args', '-fno-shrink-wrap', '-fno-peephole2'],
  ...['-fno-optimize-sibling-calls', '-fno-jump-tables', '-fno-reorder-blocks-and-partition'],
  ...['-fno-schedule-insns2', '-fno-ipa-icf', '-fno-combine-stack-adjustments'],
  // GCC would otherwise align the stack for a pair of registers, which the processor does not need.
  '-mincoming-stack-boundary=3',
  // Source lines are kept. The places of variables would no longer be true.
  ...['-g0', '-g1'],
];

/**
 * - `kernel`: no function is entered again before it has returned or been abandoned.
 * - `library`: the plain object of the same source is linked too. Checked callers get these functions, and all
 *   others get the plain ones. Both use the plain object's variables.
 */
export type CheckedKind = 'kernel' | 'component' | 'library';

interface Parsed {
  source: SourceFunction;
  frame: Frame;
  body: Step[];
  /** The registers that are live at its entry and at its return. */
  arguments: number;
  results: number;
}

function linkageOf({ results }: Parsed, functions: Map<string, Parsed>): Linkage {
  return { results, argumentsOf: (callee) => functions.get(callee)?.arguments ?? ARGUMENTS };
}

function solveLinkage(functions: Map<string, Parsed>): void {
  const total = (): number => [...functions.values()].reduce((sum, f) => sum + f.arguments + f.results, 0);
  for (let before = -1; before !== total(); ) {
    before = total();
    for (const caller of functions.values()) {
      const flow = new Flow(caller.body, linkageOf(caller, functions));
      caller.arguments |= flow.liveAt(0) & ARGUMENTS;
      for (const [index, step] of caller.body.entries()) {
        const callee = step.kind === 'call' && functions.get(step.callee ?? '');
        if (callee) callee.results |= flow.liveAfter(index) & maskOf('eax', 'edx');
      }
    }
  }
}

function writeFunction(
  parsed: Parsed,
  functions: Map<string, Parsed>,
  { pointedAt }: AssemblyUnit,
): string[] {
  const { source, frame, body } = parsed;
  const { name, statements } = source;
  const flow = lower(source, frame, body, linkageOf(parsed, functions));
  const memory = {
    isPointedAt: (symbol: string) =>
      symbol && symbol !== frame.symbol ? pointedAt.has(symbol) : frame.isPointedAt,
    isDisjoint: name === 'memcpy',
  };
  const callees = {
    entryOf: (callee: string) =>
      functions.has(callee) ? entryLabel(callee, 'checked') : `${callee}.checked`,
    returns: (callee: string) => functions.get(callee)?.body.some(({ kind }) => kind === 'return') ?? true,
  };
  const isExposed = source.isGlobal || pointedAt.has(name);
  const entries = (isExposed ? (['plain', 'checked', 'exit'] as const) : (['checked'] as const)).map(
    (entry) => entryLabel(name, entry),
  );
  // The debugging information names these. Only the function's end keeps its meaning.
  const labels = statements.flatMap((each) => each.labels).filter((label) => !/^\.L\d+$/.test(label));
  const define = (atEnd: boolean): string[] =>
    labels.filter((label) => label.startsWith('.LFE') === atEnd).map((label) => `${label}:`);
  return [
    ...(frame.symbol ? [`FRAME ${frame.symbol}, ${frameSize(frame)}`] : []),
    ...(isExposed ? [`CHECKED_MARK ${entryLabel(name, 'checked')}`] : []),
    `${name}:`,
    ...source.directives,
    ...define(false),
    ...new FunctionWriter(name, flow, memory, callees).write(entries),
    ...define(true),
    ...(source.isGlobal ? [`EXPORT ${name}.checked, ${entryLabel(name, 'checked')}`] : []),
  ];
}

/** Throws Uncheckable for assembly that it does not understand. */
export function checkAssembly(assembly: string, kind: CheckedKind): string {
  const unit = readUnit(assembly);
  const functions = new Map<string, Parsed>();
  for (const source of unit.pieces.filter((piece) => typeof piece !== 'string')) {
    const frame = frameOf(source, kind !== 'kernel');
    const isExposed = source.isGlobal || unit.pointedAt.has(source.name);
    // Interfaces and the kernel's functions give one word.
    const results = !isExposed ? 0 : kind === 'library' ? maskOf('eax', 'edx') : maskOf('eax');
    functions.set(source.name, { source, frame, body: bodyOf(source, frame), arguments: 0, results });
  }
  solveLinkage(functions);
  const calls = [...functions.values()].flatMap(({ body }) => body.filter((step) => step.kind === 'call'));
  const outside = new Set(calls.flatMap(({ callee }) => (callee && !functions.has(callee) ? [callee] : [])));
  return [
    '#include "checked.inc"',
    ...unit.pieces.flatMap((piece) => {
      if (typeof piece !== 'string')
        return writeFunction(functions.get(piece.name) as Parsed, functions, unit);
      return kind === 'library' ? piece.replace(/^\.globl /, '.weak ') : piece;
    }),
    ...[...outside].map((callee) => `UNLESS_CHECKED ${callee}`),
    '',
  ].join('\n');
}
