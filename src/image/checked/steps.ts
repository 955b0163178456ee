/** A function as a list of steps, and which registers are live before each. */
import { type AsmInstruction, FLAGS, maskOf } from './instruction.js';

export type Action =
  /** Changes registers, or stores one value. */
  | { kind: 'compute'; instruction: AsmInstruction }
  /** Must run exactly once, so it belongs to no stretch. */
  | { kind: 'once'; instruction: AsmInstruction }
  | { kind: 'branch'; condition: string; target: string }
  | { kind: 'jump'; target: string }
  /** Without a callee, the address is in ebp. */
  | { kind: 'call'; callee?: string }
  /** Without a place that holds the address, it is in ebp. */
  | { kind: 'return'; via?: string; frameBytes: number }
  | { kind: 'trap'; vector: number; reads: number }
  /** Assembly that is copied as it is, and that keeps no register. Control may not go on to the next step. */
  | { kind: 'verbatim'; text: string; ends: boolean };

export type Step = Action & { line: string; labels: string[] };

export const ARGUMENTS: number = maskOf('eax', 'edx', 'ecx');
const EBP = maskOf('ebp');

/** What liveness needs to know of other functions. */
export interface Linkage {
  argumentsOf(callee: string): number;
  results: number;
}

export class Flow {
  readonly #indexOf = new Map<string, number>();
  readonly #live: number[];

  constructor(
    readonly steps: Step[],
    linkage: Linkage,
  ) {
    for (const [index, { labels }] of steps.entries())
      for (const label of labels) this.#indexOf.set(label, index);
    this.#live = steps.map(() => 0);
    for (let changed = true; changed; ) {
      changed = false;
      for (let index = steps.length - 1; index >= 0; index--) {
        const live = liveBefore(steps[index] as Step, this.liveAfter(index), linkage);
        changed ||= live !== this.#live[index];
        this.#live[index] = live;
      }
    }
  }

  indexOf(label: string): number {
    return this.#indexOf.get(label) as number;
  }

  liveAt(index: number): number {
    return this.#live[index] ?? 0;
  }

  liveAfter(index: number): number {
    const step = this.steps[index] as Step;
    const jumps = step.kind === 'branch' || step.kind === 'jump';
    const atTarget = jumps ? this.liveAt(this.indexOf(step.target)) : 0;
    return step.kind === 'jump' ? atTarget : atTarget | this.liveAt(index + 1);
  }
}

function liveBefore(step: Step, after: number, { argumentsOf, results }: Linkage): number {
  switch (step.kind) {
    case 'compute':
    case 'once':
      return (after & ~step.instruction.writes) | step.instruction.reads;
    case 'branch':
      return after | FLAGS;
    case 'jump':
      return after;
    case 'call':
      return step.callee ? argumentsOf(step.callee) : ARGUMENTS | EBP;
    case 'return':
      return step.via ? results : results | EBP;
    case 'trap':
      return (after & ~maskOf('eax', 'flags')) | step.reads;
    case 'verbatim':
      return step.ends ? 0 : after;
  }
}
