/** The account of a fault space: what the golden run ran and read, and which of that takes faults. */
import { hex } from '../../support/hex.js';

/** For what the golden run ran. `unnamed` is a part of `injected`. */
export type CodeReason =
  'injected' | 'unnamed' | 'before-start' | 'after-end' | 'not-chosen' | 'excluded' | 'other-components';
/** For what it read. All but `injected` take no fault. */
export type MemoryReason = 'injected' | 'stack' | 'data' | 'constants' | 'other-memory' | 'unusable';

type AccountTopic =
  | { unit: 'instructions'; reason: CodeReason }
  | { unit: 'bytes'; reason: MemoryReason }
  | { unit: 'registers'; reason: 'injected' }
  /** The times that a verdict's address ran in another program, where the verdict does not count. */
  | { unit: 'passes'; reason: 'uncounted' };

export type AccountEntry = AccountTopic & {
  count: number;
  /** The functions, variables or places that have most of the count, largest first. For registers, all. */
  names: string[];
};

const MOST_NAMES = 5;

/** One entry for these parts, or none if they are empty. Parts may share a name. */
export function entryOf(
  topic: AccountTopic,
  parts: Iterable<readonly [name: string | null | undefined, count: number]>,
): AccountEntry[] {
  const counts = new Map<string, number>();
  let count = 0;
  for (const [name, part] of parts) {
    count += part;
    if (name) counts.set(name, (counts.get(name) ?? 0) + part);
  }
  const names = [...counts]
    .sort((a, b) => b[1] - a[1])
    .slice(0, MOST_NAMES)
    .map(([name]) => name);
  return count > 0 ? [{ ...topic, count, names }] : [];
}

export function registersEntry(registers: readonly { name: string }[]): AccountEntry {
  return {
    unit: 'registers',
    reason: 'injected',
    count: registers.length,
    names: registers.map(({ name }) => name),
  };
}

/** For instructions that are only counted. */
export const stepsEntry = (reason: CodeReason, count: number): AccountEntry[] =>
  entryOf({ unit: 'instructions', reason }, [[null, count]]);

/** The instructions that take faults. `trace` gives each as an index into `code`. */
export function injectedEntries(
  code: readonly { function: string | null; pc: string | number }[],
  trace: Uint32Array,
): AccountEntry[] {
  const counts = new Uint32Array(code.length);
  for (const index of trace) (counts[index] as number)++;
  const parts = code.map((site, index) => [site.function, counts[index] ?? 0] as const);
  const unnamed = code.flatMap((site, index) =>
    site.function ? [] : [[pageName(BigInt(site.pc)), counts[index] ?? 0] as const],
  );
  return [
    ...entryOf({ unit: 'instructions', reason: 'injected' }, parts),
    ...entryOf({ unit: 'instructions', reason: 'unnamed' }, unnamed),
  ];
}

/** What stands for the name of an address that has none: the 4 KiB that hold it. */
export const pageName = (address: bigint): string => `${hex(address & ~0xfffn)}-${hex(address | 0xfffn)}`;
