/** Def/use pruning: which flips of a register bit are dead, and which are equal to one another. */
import { countLeading } from '../../support/search.js';
import type { Flip, FlipClass } from '../types.js';
import {
  type Effect,
  laneOf,
  NO_EFFECT,
  type RegisterNumbers,
  type RegisterUse,
  sequence,
  UNKNOWN_EFFECT,
} from './effect.js';

export interface PruneTrace {
  /** Any other register is not pruned. */
  registers: RegisterNumbers;
  /** The distinct instructions. Replace an `effect` to state what a system call reads and overwrites. */
  code: readonly (RegisterUse & { pc: bigint })[];
  /** For each of the target's instructions, in order, its index in `code`. */
  steps: ArrayLike<number>;
  /**
   * What happens between this instruction and the target's next one, if anything else runs there: an interrupt,
   * the kernel, another component. UNKNOWN_EFFECT is always safe, and also allows that the instruction faulted.
   * Where this gives nothing, a jump that the instruction cannot have made is taken as unknown. So is whatever
   * follows the last instruction.
   */
  after?(instruction: number): Effect | undefined;
}

export type ClassOf = (instruction: number, flip: Flip) => FlipClass;

/** The class of a flip about which nothing is known. */
export const unpruned: ClassOf = (instruction) => ({ first: instruction, last: instruction, dead: false });

/** Each instruction's effect together with what follows it, as an index into the few distinct results. */
function combineEffects(trace: PruneTrace): { effects: Effect[]; ids: Uint32Array } {
  const { code, steps } = trace;
  const effects: Effect[] = [UNKNOWN_EFFECT];
  const known = new Map<Effect, Map<number, number>>();
  const ids = new Uint32Array(steps.length);
  for (let instruction = 0; instruction < steps.length; instruction++) {
    const index = steps[instruction] as number;
    const { effect, successors } = code[index] as PruneTrace['code'][number];
    const next = code[steps[instruction + 1] ?? -1];
    const straight = next !== undefined && (successors?.includes(next.pc) ?? true);
    const after = trace.after?.(instruction) ?? (straight ? NO_EFFECT : UNKNOWN_EFFECT);
    if (after === UNKNOWN_EFFECT) continue;
    const byCode = known.get(after) ?? new Map<number, number>();
    if (!byCode.has(index)) known.set(after, byCode.set(index, effects.push(sequence(effect, after)) - 1));
    ids[instruction] = byCode.get(index) as number;
  }
  return { effects, ids };
}

/** The instructions that touch a lane, in the form that `classAmong` takes. */
function accessesOf(lane: number, effects: readonly Effect[], ids: Uint32Array): Uint32Array {
  const [UNTOUCHED, READ, OVERWRITTEN] = [2, 0, 1];
  const mask = 1n << BigInt(lane);
  const kinds = Uint8Array.from(effects, ({ reads, overwrites }) =>
    reads & mask ? READ : overwrites & mask ? OVERWRITTEN : UNTOUCHED,
  );
  const accesses = new Uint32Array(ids.length);
  let count = 0;
  for (let instruction = 0; instruction < ids.length; instruction++) {
    const kind = kinds[ids[instruction] as number] as number;
    if (kind !== UNTOUCHED) accesses[count++] = 2 * instruction + kind;
  }
  return accesses.slice(0, count);
}

/**
 * The class that ends at the first access from `instruction` on. Accesses rise, and each is 2 × instruction + 1 if
 * it overwrites the bit unread, or + 0 if it reads it. After the last one, the class is taken to be read.
 */
export function classAmong(accesses: Uint32Array, instruction: number, instructions: number): FlipClass {
  const earlier = countLeading(accesses, (access) => access >>> 1 < instruction);
  const next = accesses[earlier];
  return {
    first: earlier === 0 ? 0 : ((accesses[earlier - 1] as number) >>> 1) + 1,
    last: next === undefined ? instructions - 1 : next >>> 1,
    dead: next !== undefined && (next & 1) === 1,
  };
}

/** The work is done on first use, a lane at a time. */
export function defUseClasses(trace: PruneTrace): ClassOf {
  let combined: ReturnType<typeof combineEffects> | undefined;
  const lanes: Uint32Array[] = [];
  return (instruction, flip) => {
    const register = trace.registers.get(flip.location);
    if (register === undefined) return unpruned(instruction, flip);
    const lane = laneOf(register, flip.bit);
    combined ??= combineEffects(trace);
    lanes[lane] ??= accessesOf(lane, combined.effects, combined.ids);
    return classAmong(lanes[lane], instruction, trace.steps.length);
  };
}
