/** A shortest walk may go through a function that the descriptor itself went around, and never gave arguments. */
import type { Reporter } from '../diagnostics.js';
import { type Fn, type InterfaceModel, ofKind } from '../model.js';
import { successors } from './machine.js';

type Edge = [from: number, to: number];

/** The states in depth-first order of the tree of walks, in which every subtree is one stretch. */
function preorder(previous: readonly number[], root: number): number[] {
  const children = previous.map((): number[] => []);
  for (const [state, parent] of previous.entries()) children[parent]?.push(state);
  const order: number[] = [];
  for (const stack = [root]; stack.length > 0; ) {
    const state = stack.pop() as number;
    order.push(state);
    stack.push(...(children[state] ?? []));
  }
  return order;
}

/** For each state that has one, a transition from outside its subtree to below it. It takes linear time. */
function findBypasses(
  previous: readonly number[],
  root: number,
  next: readonly number[][],
): Map<number, Edge> {
  const order = preorder(previous, root);
  const ranks = new Map(order.map((state, at) => [state, at]));
  const rank = (state: number): number => ranks.get(state) as number;
  // Of all the transitions into a stretch, if any comes from outside it then the first or the last does.
  const extremes = (edges: Edge[]): Edge[] => {
    const sorted = edges.toSorted(([a], [b]) => rank(a) - rank(b));
    return sorted.filter((_, at) => at === 0 || at === sorted.length - 1);
  };
  const nodes = previous.map(() => ({ into: [] as Edge[], below: [] as Edge[], size: 1 }));
  for (const from of order) for (const to of next[from] ?? []) nodes[to]?.into.push([from, to]);

  const bypasses = new Map<number, Edge>();
  for (const state of order.toReversed()) {
    const { into, below, size } = nodes[state] as (typeof nodes)[number];
    const bypass = below.find(([from]) => rank(from) < rank(state) || rank(from) >= rank(state) + size);
    if (bypass) bypasses.set(state, bypass);
    const parent = nodes[previous[state] ?? -1];
    if (!parent) continue;
    parent.size += size;
    parent.below = extremes([...parent.below, ...below, ...into]);
  }
  return bypasses;
}

/** `known` are the fields that every descriptor has from its creation on. */
export function checkDetours(
  model: Pick<InterfaceModel, 'functions' | 'states' | 'previous'>,
  known: ReadonlySet<string>,
  report: Reporter,
): void {
  const next = successors(model);
  const entering = [...ofKind(model.functions, 'creation'), ...ofKind(model.functions, 'mover')];
  const bypasses = new Map(
    model.previous.flatMap((previous, root) => [...findBypasses(previous, root, next)]),
  );
  for (const [state, edge] of bypasses) {
    const [step, from, to] = [state, ...edge].map((at) => entering[at]) as [Fn, Fn, Fn];
    const given = [...from.updates, ...to.updates].map(({ field }) => field);
    const argument = step.parameters.find(
      ({ field }) => field && !known.has(field) && !given.includes(field),
    );
    if (!argument || step.cumulative) continue;
    report.add(
      'untracked-argument',
      argument,
      `the walk to ${to.name} replays ${step.name}, but a descriptor that came by ${from.name} has no ${argument.name} tracked`,
      `the replay then passes 0; track ${argument.name} at creation, or on the other path too`,
    );
  }
}
