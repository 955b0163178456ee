/** The state machine, and the shortest walk to each of its states. */
import type { Reporter } from '../diagnostics.js';
import { type Fn, type InterfaceModel, ofKind } from '../model.js';
import type { Rules } from './rules.js';

/** For each state, by index, the states that one call leads to. */
export function successors({ functions, states }: Pick<InterfaceModel, 'functions' | 'states'>): number[][] {
  const index = new Map(states.map((state, at) => [state, at]));
  const next: number[][] = states.map(() => []);
  for (const fn of ofKind(functions, 'mover')) {
    for (const state of fn.after) next[index.get(state) as number]?.push(index.get(fn.name) as number);
  }
  return next;
}

/** Breadth first, with ties going to the function declared first. Gives each reached state's predecessor. */
function search(next: readonly number[][], start: number): number[] {
  const previous = next.map(() => -1);
  const queue = [start];
  for (const state of queue) {
    for (const to of next[state] ?? []) {
      if (previous[to] !== -1) continue;
      previous[to] = state;
      queue.push(to);
    }
  }
  return previous;
}

function addTransitions({ transitions }: Rules, states: string[], creations: Fn[], report: Reporter): void {
  const order = new Map(states.map((state, at) => [state, at]));
  const sources = new Map<Fn, Set<string>>();
  for (const { from, to, where } of transitions) {
    if (to.kind === 'creation' || from.kind === 'terminal') {
      const reason =
        to.kind === 'creation' ? `${to.name} makes a new descriptor` : `${from.name} ends the descriptor`;
      report.add(
        'ignored',
        where,
        `this transition is ignored: ${reason}`,
        'transitions describe the life of one descriptor',
      );
      continue;
    }
    const set = sources.get(to) ?? new Set();
    for (const { name } of from.kind === 'reset' ? creations : [from]) set.add(name);
    sources.set(to, set);
  }
  for (const [fn, set] of sources)
    fn.after = [...set].sort((a, b) => (order.get(a) ?? 0) - (order.get(b) ?? 0));
}

export function buildMachine(
  functions: Fn[],
  rules: Rules,
  report: Reporter,
): Pick<InterfaceModel, 'states' | 'previous'> {
  const creations = ofKind(functions, 'creation');
  const movers = ofKind(functions, 'mover');
  const states = [...creations, ...movers].map(({ name }) => name);
  addTransitions(rules, states, creations, report);
  const next = successors({ functions, states });
  const previous = creations.map((_, start) => search(next, start));
  for (const [at, fn] of movers.entries()) {
    if (fn.cumulative) {
      const message = `a walk cannot call ${fn.name}, which would count, add or write a second time`;
      const hint =
        'if the server has a state of its own after it, that state is lost; if not, drop its transitions';
      report.add('skipped-step', fn, message, hint);
    }
    if (previous.some((walks) => walks[creations.length + at] !== -1)) continue;
    const message = `the state after ${fn.name} cannot be reached from a creation function, so no walk recovers it`;
    report.add(
      'unreachable-state',
      fn,
      message,
      `add a transition that leads to it, such as sm_transition(${states[0]}, ${fn.name});`,
    );
  }
  return { states, previous };
}
