/** Runs a golden run once more with its memory watched, and joins what that shows with the pruning of registers. */
import { type MemoryLog, MemoryWatch, type PhysicalSpan } from '../../qemu/plugin/memory-watch.js';
import { enterStage, tellUser } from '../../support/activity.js';
import { isMemoryFlip } from '../faults/flips.js';
import { FAULT_MODELS } from '../faults/models.js';
import type { PreparedTarget } from '../types.js';
import { type ClassOf, unpruned } from './def-use.js';
import { indexAccesses, type MemoryUse, memoryClasses } from './memory.js';

/** The plugin watches whole pages of this size. */
export const WATCHED_PAGE_BYTES = 4096;
const MAX_ATTEMPTS = 4;

export interface WatchedRun {
  /** The QEMU program. */
  binary: string;
  /** The memory that faults are injected into, in pieces that each lie within a page. */
  pieces: PhysicalSpan[];
  /** The step of each instruction that faults precede. */
  moments: Uint32Array;
  /** Whether the processor can have page tables. */
  paged: boolean;
  /** Runs the guest under the watch to its verdict, and says whether it did exactly as in the golden run. */
  repeat(watch: MemoryWatch): Promise<boolean>;
}

/** The accesses, or why there are none: a reason completes "as …". */
export type MemoryRecord = MemoryUse | { reason: string };

function hasOtherReads({ otherReads }: MemoryLog, firstByte: number | undefined): boolean {
  if (firstByte === undefined) return false;
  const page = firstByte - (firstByte % WATCHED_PAGE_BYTES);
  return otherReads.subarray(page, page + WATCHED_PAGE_BYTES).some((count) => count > 0);
}

/**
 * QEMU cannot do everything with watched memory that it does with plain RAM: some page-table walks and DMA
 * transfers fail. The run then goes otherwise, and is tried again without the pages that were read in such a way.
 */
export async function recordMemoryUse({
  binary,
  pieces,
  moments,
  paged,
  repeat,
}: WatchedRun): Promise<MemoryRecord> {
  enterStage('recording memory accesses');
  let watched = pieces;
  for (let attempt = 0; attempt < MAX_ATTEMPTS && watched.length > 0; attempt++) {
    const watch = await MemoryWatch.open(binary, watched, moments);
    try {
      const same = await repeat(watch);
      const log = watch.read();
      if (log.completeUntil === 0) return { reason: 'the golden run resets the machine' };
      if (same) return indexAccesses(log, watched, { instructions: moments.length, paged });
      const rest = watched.filter((_, index) => !hasOtherReads(log, log.firstBytes[index]));
      if (rest.length === watched.length) break;
      watched = rest;
    } finally {
      watch.close();
    }
  }
  const reason =
    pieces.length === 0
      ? 'it is all ROM, or code of a long run'
      : 'the golden run goes otherwise while its memory is watched';
  return { reason };
}

/** The pruning half of a prepared target. Each kind of class is worked out when it is first needed. */
export function targetPruning(
  target: string,
  registers: () => ClassOf,
  memory: () => Promise<MemoryRecord>,
): Pick<PreparedTarget, 'classOf' | 'preparePruning'> {
  let ofRegisters: ClassOf | undefined;
  let ofMemory = unpruned;
  let recording: Promise<void> | undefined;
  return {
    classOf(instruction, flip) {
      if (isMemoryFlip(flip)) return ofMemory(instruction, flip);
      ofRegisters ??= registers();
      return ofRegisters(instruction, flip);
    },
    async preparePruning(model) {
      const { prunable, injectsInto } = FAULT_MODELS[model];
      if (!prunable || injectsInto !== 'memory') return;
      recording ??= memory().then((record) => {
        if ('reason' in record) tellUser(`Every memory fault of ${target} is executed, as ${record.reason}.`);
        else ofMemory = memoryClasses(record);
      });
      await recording;
    },
  };
}
