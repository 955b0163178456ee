/** Finds a guest's stacks, and how deep its golden run used them, from the moves of its stack pointer. */

import type { StackMove, StackTrace } from '../../qemu/plugin/stack-moves.js';
import { hex } from '../../support/hex.js';
import { countLeading } from '../../support/search.js';
import { between, endOf, holds, merged, type Span, without } from '../../support/spans.js';
import { type Elf, sectionAt } from '../../symbols/elf.js';
import { symbolFinder, variableFinder } from '../../symbols/lines.js';

/** A move of the stack pointer by more than this is taken to be a change of stacks. */
const LARGEST_FRAME = 256 << 10;
/** A smaller move is always taken for a frame, since an exception can make one seem to come from any instruction. */
const SMALLEST_SWITCH = 257;

export interface Stack extends Span {
  name: string;
}

const spanOf = ({ from, to }: StackMove): Span => (from < to ? between(from, to) : between(to, from));

/** An instruction that makes or drops a frame always moves the pointer the same way. A context switch does not. */
function switchingInstructions(moves: readonly StackMove[]): Set<bigint> {
  const far = moves.filter((move) => move.kind !== 'store-below' && spanOf(move).bytes >= SMALLEST_SWITCH);
  const rising = new Set(far.filter(({ from, to }) => to > from).map(({ pc }) => pc));
  return new Set(far.filter(({ pc, from, to }) => to < from && rising.has(pc)).map(({ pc }) => pc));
}

/** Whether a move stays within one section and one variable, or outside all of them, as a frame does. */
function frameTest(elves: readonly Elf[]): (move: StackMove) => boolean {
  const edges = (spans: Span[]): bigint[] => spans.flatMap((span) => [span.start, endOf(span)]);
  const spansOf = (items: { address: bigint; size: number }[]): Span[] =>
    items.map(({ address, size }) => ({ start: address, bytes: size }));
  const rising = (addresses: bigint[]): bigint[] => addresses.sort((a, b) => Number(a - b));
  const sized = elves.flatMap(({ sections, symbols }) => [
    ...sections,
    ...symbols.filter(({ size }) => size > 0),
  ]);
  const walls = rising(edges(spansOf(sized)));
  // In assembly a variable has a label and no size. A store just below a stack may be to such a variable.
  const labels = rising([...walls, ...elves.flatMap(({ symbols }) => symbols.map(({ address }) => address))]);
  return (move) => {
    const span = spanOf(move);
    const sorted = move.kind === 'store-below' ? labels : walls;
    const next = sorted[countLeading(sorted, (edge) => edge <= span.start)];
    return span.bytes <= LARGEST_FRAME && (next ?? endOf(span)) >= endOf(span);
  };
}

/**
 * Drops the far moves that are never undone, and across which the run touches nothing that other frames do not
 * explain. Such a move loads the pointer with another stack, and what lies between the two is no frame.
 */
function withoutGaps(
  moves: readonly StackMove[],
  touched: readonly Span[] | undefined,
): readonly StackMove[] {
  if (!touched) return moves;
  const made = new Set(moves.map(({ from, to }) => `${from} ${to}`));
  const isSure = (move: StackMove): boolean =>
    spanOf(move).bytes < SMALLEST_SWITCH || made.has(`${move.to} ${move.from}`);
  const unexplained = without(touched, moves.filter(isSure).map(spanOf));
  return moves.filter((move) => {
    const span = spanOf(move);
    const next = unexplained[countLeading(unexplained, (each) => endOf(each) <= span.start)];
    return isSure(move) || (next !== undefined && next.start < endOf(span));
  });
}

/** `stack`, or `stack in ucHeap` for one that is part of a variable. */
function plainName(elves: readonly Elf[], { start }: Span): string {
  const elf = elves.find((each) => sectionAt(each, start));
  const holder = elf && symbolFinder(elf)(start)?.size ? variableFinder(elf)(start)?.name : undefined;
  return holder === undefined || holder === 'stack' ? 'stack' : `stack in ${holder}`;
}

/**
 * Each stack that is in use after the boot, from its deepest point then to its top. The boot counts towards the
 * top, as the frames that it left there are still live.
 */
export function findStacks({ moves, touched }: StackTrace, elves: readonly Elf[]): Stack[] {
  const switching = switchingInstructions(moves);
  const isFrame = frameTest(elves);
  const frames = withoutGaps(
    moves.filter(
      (move) => isFrame(move) && !(switching.has(move.pc) && spanOf(move).bytes >= SMALLEST_SWITCH),
    ),
    touched,
  );
  const reached = frames.filter(({ kind }) => kind !== 'boot').map((move) => spanOf(move).start);
  const deepestFirst = [...new Set(reached)].sort((a, b) => Number(a - b));
  const stacks = merged(frames.map(spanOf)).flatMap((whole) => {
    const deepest = deepestFirst.find((address) => holds(whole, address));
    const used = deepest === undefined ? undefined : between(deepest, endOf(whole));
    return used ? [{ ...used, name: plainName(elves, used) }] : [];
  });
  return stacks.map((stack) => {
    const shared = stacks.filter(({ name }) => name === stack.name).length > 1;
    return shared ? { ...stack, name: `${stack.name} below ${hex(endOf(stack))}` } : stack;
  });
}
