/**
 * What an instruction, or anything else that happens between two of them, does to the general registers.
 *
 * A register is followed in four parts: bits 0-7, 8-15, 16-31 and 32-63. Each part is a lane, numbered
 * 4 × register + part, and a set of lanes is a mask.
 */
export interface Effect {
  /** Lanes whose value may matter. */
  readonly reads: bigint;
  /** Lanes that are certain to get a value that does not depend on their old one, unless they are also read. */
  readonly overwrites: bigint;
}

/** What pruning needs to know of one instruction. */
export interface RegisterUse {
  effect: Effect;
  /** Where execution goes on if nothing intervenes; undefined when that depends on data. */
  successors: bigint[] | undefined;
}

/** The number of each general register, by every name that the GDB stub or the disassembler gives it. */
export type RegisterNumbers = ReadonlyMap<string, number>;

export const NO_EFFECT: Effect = { reads: 0n, overwrites: 0n };
/** The safe answer: it ends every class and deduces nothing. */
export const UNKNOWN_EFFECT: Effect = { reads: -1n, overwrites: 0n };
export const UNKNOWN_USE: RegisterUse = { effect: UNKNOWN_EFFECT, successors: undefined };

export function laneOf(register: number, bit: number): number {
  return 4 * register + (bit < 16 ? bit >> 3 : bit < 32 ? 2 : 3);
}

/** The lanes that hold the low `bits` of these registers. Words that name no general register add nothing. */
export function lanesOf(numbers: RegisterNumbers, names: readonly string[], bits = 64): bigint {
  const parts = (2n << BigInt(laneOf(0, bits - 1))) - 1n;
  return names.reduce((lanes, name) => {
    const number = numbers.get(name);
    return number === undefined ? lanes : lanes | (parts << BigInt(4 * number));
  }, 0n);
}

/** One effect and then another. */
export function sequence(first: Effect, second: Effect): Effect {
  return {
    reads: first.reads | (second.reads & ~first.overwrites),
    overwrites: first.overwrites | second.overwrites,
  };
}

/** The effect of an instruction that may be skipped: a register that it would overwrite may keep its value. */
export function conditional(effect: Effect): Effect {
  return effect.overwrites === 0n ? effect : { reads: effect.reads | effect.overwrites, overwrites: 0n };
}
