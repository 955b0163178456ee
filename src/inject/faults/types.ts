/** What fault models are written in terms of. */
import type { Span } from '../../support/spans.js';

export interface Flip {
  /** A register's lower-case name (`eax`), a byte's address in hex (`0x401020`), or `instruction`. */
  location: string;
  bit: number;
}

/** What a fault is, apart from its model and its moment. */
export interface FaultDetail {
  /** Empty for `fail-stop`, `skip` and `none`. */
  flips: Flip[];
  /** For `skip`, how many instructions; for `stuck-at`, the bit's value; for `double`, the second flip's instruction. */
  parameter?: number;
}

/** What an engine does to the machine. Each model turns its faults into these. A location is as in a flip. */
export type FaultAction =
  | EditAction
  | CodeAction
  /** The guest runs on for this many instructions, the target's or not. */
  | { kind: 'wait'; instructions: number }
  /** A bit of a byte reads as `value` until the run ends. */
  | { kind: 'stick'; location: string; bit: number; value: number };

export type EditAction =
  { kind: 'flip'; location: string; mask: bigint } | { kind: 'set'; location: string; value: bigint };

/** The next instruction runs once in a changed form. Its `length` is given where the golden run tells it. */
export type CodeAction =
  { kind: 'skip'; length?: number } | { kind: 'flip-instruction'; length: number; bit: number };

export interface FaultSpace {
  instructions: number;
  /** `mask` has the bits that can be flipped, where those are not all of them. */
  registers: { name: string; bits: number; mask?: bigint }[];
  /** What the memory models inject into: the target's regions, or by default its writable data. */
  memory: Span[];
}

/** What the golden run shows of each instruction of the window. */
export interface WindowFacts {
  /** How many guest instructions, the target's or not, the golden run executes before this one. */
  stepOf(instruction: number): number;
  /** The instruction's length in bytes. */
  lengthOf(instruction: number): number;
}
