/** Def/use pruning of memory, from a log of every access that the golden run made to it. */

import type { MemoryLog } from '../../qemu/plugin/memory-watch.js';
import { countLeading } from '../../support/search.js';
import type { Span } from '../../support/spans.js';
import { isMemoryFlip } from '../faults/flips.js';
import { type ClassOf, classAmong, unpruned } from './def-use.js';

/** Each byte's accesses. It holds only what a cache can keep. */
export interface MemoryUse {
  instructions: number;
  /** By rising address, each with the number of its first byte. */
  spans: (Span & { firstByte: number })[];
  /** The accesses of byte N are those from `starts[N]` up to `starts[N + 1]`, in the form that `classAmong` takes. */
  starts: Uint32Array;
  accesses: Uint32Array;
  /** 1 for a byte that is read at times that another run need not keep to. */
  untimed: Uint8Array;
  /** Whether the log reaches the end of the run. */
  complete: boolean;
}

const isWrite = (access: number): boolean => (access & 1) === 1;

/**
 * `spans` are those that were watched, by the addresses that faults give. On a processor with page tables, a read
 * that is no instruction's load may be a walk, whose time depends on what the TLB happens to hold.
 */
export function indexAccesses(
  log: MemoryLog,
  spans: readonly Span[],
  { instructions, paged }: { instructions: number; paged: boolean },
): MemoryUse {
  const { entries, otherReads, firstBytes } = log;
  // A write that another write follows ends no class, as the flips before both are dead.
  const wasWritten = new Uint8Array(otherReads.length);
  const forEachAccess = (visit: (byte: number, access: number, replaces: boolean) => void): void => {
    wasWritten.fill(0);
    for (let at = 0; at < entries.length; at += 2) {
      const [byte, access] = [entries[at] as number, entries[at + 1] as number];
      visit(byte, access, isWrite(access) && wasWritten[byte] === 1);
      wasWritten[byte] = Number(isWrite(access));
    }
  };
  const counts = new Uint32Array(otherReads.length);
  forEachAccess((byte, _, replaces) => {
    if (!replaces) counts[byte] = (counts[byte] as number) + 1;
  });
  const starts = new Uint32Array(counts.length + 1);
  for (let byte = 0; byte < counts.length; byte++)
    starts[byte + 1] = (starts[byte] as number) + (counts[byte] as number);
  const accesses = new Uint32Array(starts.at(-1) as number);
  const ends = starts.slice();
  forEachAccess((byte, access, replaces) => {
    const end = (ends[byte] as number) + (replaces ? 0 : 1);
    accesses[end - 1] = access;
    ends[byte] = end;
  });
  return {
    instructions,
    spans: spans
      .flatMap(({ start, bytes }, index) =>
        firstBytes[index] === undefined ? [] : [{ start, bytes, firstByte: firstBytes[index] }],
      )
      .sort((a, b) => Number(a.start - b.start)),
    starts,
    accesses,
    untimed: Uint8Array.from(otherReads, (count) => Number(paged && count > 0)),
    complete: log.completeUntil === instructions,
  };
}

function byteAt({ spans }: MemoryUse, address: bigint): number | undefined {
  const span = spans[countLeading(spans, ({ start }) => start <= address) - 1];
  return span && address - span.start < span.bytes
    ? span.firstByte + Number(address - span.start)
    : undefined;
}

export function memoryClasses(use: MemoryUse): ClassOf {
  return (instruction, flip) => {
    const byte = isMemoryFlip(flip) ? byteAt(use, BigInt(flip.location)) : undefined;
    if (byte === undefined || use.untimed[byte]) return unpruned(instruction, flip);
    const own = use.accesses.subarray(use.starts[byte], use.starts[byte + 1]);
    const found = classAmong(own, instruction, use.instructions);
    if (instruction <= (own.at(-1) ?? -2) >> 1) return found;
    // Nothing touches the byte again, up to and including the verdict.
    return use.complete ? { ...found, dead: true } : unpruned(instruction, flip);
  };
}
