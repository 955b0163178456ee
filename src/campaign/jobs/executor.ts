/** What the scheduler hands out, and to whom. A batch and its result are plain JSON. */
import type { Engine, Fault, TargetSpec, Verdict } from '../../inject/types.js';

export interface Batch {
  /** Equal for batches that one open injector can serve. */
  key: string;
  recipe: TargetSpec;
  engine: Engine;
  /** The length of the golden run that the faults were planned on, which every other process must reproduce. */
  instructions: number;
  faults: Fault[];
}

export interface BatchResult {
  /** For the first faults of the batch, at least one. A slow batch comes back early, so that little is at stake. */
  verdicts: Verdict[];
  /** Host time spent on them, without QEMU's start-up. It sizes later batches and decides nothing else. */
  milliseconds: number;
  /** How many experiments with no fault ran among them, and passed. */
  controls?: number | undefined;
  /** How a control failed. There are then no verdicts, and the run must end. */
  failedControl?: string | undefined;
}

export interface BatchRunner {
  run(batch: Batch): Promise<BatchResult>;
  close(): Promise<void>;
}

export interface Executor extends BatchRunner {
  /** How many batches to keep in flight. It may change as workers come and go. */
  readonly capacity: number;
  /** Whether a batch goes to the QEMU that ran the one before it. If not, all work on one image at a time. */
  readonly sticky: boolean;
}
