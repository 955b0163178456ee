/**
 * What an instruction, or anything else that happens between two of them, does to the general registers.
 *
 * x86 can read and write a register in four parts: bits 0-7, 8-15, 16-31 and 32-63. Each part is a lane,
 * numbered 4 × register + part, and a set of lanes is a mask.
 */
export interface Effect {
  /** Lanes whose value may matter. */
  readonly reads: bigint;
  /** Lanes that are certain to get a value that does not depend on their old one, unless they are also read. */
  readonly overwrites: bigint;
}

export const NO_EFFECT: Effect = { reads: 0n, overwrites: 0n };
/** The safe answer: it ends every class and deduces nothing. */
export const UNKNOWN_EFFECT: Effect = { reads: 2n ** 64n - 1n, overwrites: 0n };

/** In the order of their encoding. */
const LEGACY = ['ax', 'cx', 'dx', 'bx', 'sp', 'bp', 'si', 'di'];
const NUMBERS = new Map<string, number>(
  LEGACY.flatMap((name, number): [string, number][] => [
    [`e${name}`, number],
    [`r${name}`, number],
    [`r${number + 8}`, number + 8],
  ]),
);

/** Undefined for anything but a general register. */
export function laneOf(register: string, bit: number): number | undefined {
  const number = NUMBERS.get(register);
  return number === undefined ? undefined : 4 * number + (bit < 16 ? bit >> 3 : bit < 32 ? 2 : 3);
}

/** An effect on whole registers, by name: `effectOn(['eax', 'edx'], ['eax'])`. */
export function effectOn(reads: readonly string[], overwrites: readonly string[] = []): Effect {
  const mask = (names: readonly string[]): bigint =>
    names.reduce((lanes, name) => {
      const lane = laneOf(name, 0);
      if (lane === undefined) throw new Error(`${name} is not a general register`);
      return lanes | (15n << BigInt(lane));
    }, 0n);
  return { reads: mask(reads), overwrites: mask(overwrites) };
}

/** One effect and then another. */
export function sequence(first: Effect, second: Effect): Effect {
  return {
    reads: first.reads | (second.reads & ~first.overwrites),
    overwrites: first.overwrites | second.overwrites,
  };
}
