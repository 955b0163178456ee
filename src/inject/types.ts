/** The vocabulary shared by injection, planning, storage and reports. */

import type { Model } from './faults/models.js';
import type { FaultDetail, FaultSpace, Flip, WindowFacts } from './faults/types.js';
import type { AccountEntry } from './space/account.js';

export { MODELS, type Model } from './faults/models.js';
export type { CodeAction, EditAction, FaultAction, FaultDetail, FaultSpace, Flip } from './faults/types.js';

/** `safe-stop`: the firmware noticed the fault and stopped safely. It counts as activated, and not as a failure. */
export const OUTCOMES = [
  'undetected',
  'recovered',
  'segfault',
  'propagated',
  'hang',
  'error',
  'safe-stop',
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export const ENGINES = ['auto', 'warm', 'snapshot', 'cold'] as const;
export type Engine = (typeof ENGINES)[number];

export interface Fault extends FaultDetail {
  model: Model;
  /** Index among the target's instructions in the window, from 0. The fault is injected just before it. */
  instruction: number;
}

/** A register, byte or instruction that a fault changed. Values are in hex, and code is in the order of its bytes. */
export interface Change {
  location: string;
  before: string;
  after: string;
  /** For a change that follows the first: by how many guest instructions. */
  later?: number;
}

export interface Verdict {
  outcome: Outcome;
  /** Finer than the outcome, from a small vocabulary so that reports can group by it: `page-fault`. */
  cause: string;
  /** Guest instructions from the fault to its detection. */
  detectionLatency?: number;
  /** Guest instructions from detection until the interrupted work could go on. */
  recoveryLatency?: number;
  /** For failures only: the failed check, the end of the serial output, or the runner's error. */
  detail?: string;
  /** A verdict's place whose address ran and was not counted, as the code there seemed to be another file's. */
  uncounted?: string;
}

/** The golden run's own ending. A dead flip is given it unrun, so engines report it in exactly this form. */
export const UNDETECTED: Verdict = { outcome: 'undetected', cause: 'no-effect' };

/** Where an instruction of the golden run is. */
export interface Site {
  /** Hex text, as 64-bit addresses do not fit a number. */
  pc: string;
  function: string | null;
  file: string | null;
  line: number | null;
}

/** What a target's memory is called, for the reports of the memory models. */
export interface MemoryGuide {
  /** The variable or the stack that holds a byte. */
  nameOf(address: bigint): string;
  /** Sentences that say which memory is injected into and which is left out. */
  notes: string[];
  /** About memory that the golden run reads, and that should take faults and does not. */
  warnings?: string[];
  /** The bytes that the golden run reads. */
  account?: AccountEntry[];
}

/** Where the golden run's `ok` falls in its output. `compare` reads it to notice an ending that has moved. */
export interface GoldenEnding {
  /** The last line with any text that was printed up to the `ok`. */
  lastLine: string;
  /** The start of what the guest prints if it runs on. Empty if it prints nothing more. */
  printedAfter: string;
}

/** The instructions `first` to `last`, before any of which one flip has the same effect. */
export interface FlipClass {
  first: number;
  last: number;
  /** The bit is overwritten before anything reads it, so the run ends as the golden run does. */
  dead: boolean;
}

export interface SpecFile {
  sha256: string;
  /** Where the content is on this machine. Not part of a target spec's identity. */
  path: string;
}

/** All that another process or a later day needs to run the same experiments. Plain JSON. */
export interface TargetSpec {
  /** `system`: an image of the bundled component OS. `external`: any other image. */
  kind: 'system' | 'external';
  target: string;
  variant: string;
  /** By role: `kernel`, `cdrom`, `symbols:0`. */
  files: Record<string, SpecFile>;
  /** Read only by the code for this `kind`. Holds no host paths. */
  settings: Record<string, unknown>;
}

/** One QEMU's worth of experiments, one at a time. */
export interface Injector {
  /** The engine in use, with `auto` resolved. */
  readonly engine: Exclude<Engine, 'auto'>;
  /**
   * Any order gives the same verdicts; rising `instruction` is the fastest.
   * Throws InfrastructureError if QEMU dies or freezes: close the injector and open another.
   */
  run(fault: Fault): Promise<Verdict>;
  close(): Promise<void>;
}

/** One experiment, told in full. */
export interface ReplayTrace {
  verdict: Verdict;
  site: Site;
  disassembly: string | null;
  changes: Change[];
  /** Detection and recovery steps; `after` counts guest instructions from the fault. */
  steps: { after: number | null; text: string }[];
  serial: string;
  /** For a user's image. Null if its output is the golden run's. */
  outputDifference?: OutputDifference | null;
}

/** The first line in which a run's output is not the golden run's. */
export interface OutputDifference {
  /** From 1, since `start`. */
  line: number;
  /** Each with its line break, if it has one. Null where that output had ended. */
  found: string | null;
  golden: string | null;
}

/** A guest stopped just before the fault, with the flip not yet made, waiting for GDB. */
export interface DebugSession {
  /** GDB commands that load symbols, connect, and describe the flip to the helpers. */
  commands: string[];
  close(): Promise<void>;
}

/** A target whose golden run is done and checked. It holds no process; its injectors do. */
export interface PreparedTarget extends WindowFacts {
  readonly recipe: TargetSpec;
  readonly space: FaultSpace;
  /** The engines that can run this target, best first. */
  readonly engines: readonly Exclude<Engine, 'auto'>[];
  /** What the user should know before trusting the results, as sentences. They are stored with each cell. */
  readonly warnings?: readonly string[];
  readonly ending?: GoldenEnding;
  /** The instructions that the golden run executes, and which of them take faults. */
  readonly account?: readonly AccountEntry[];
  /** Throws UserError if this target cannot take the model's faults. Absent where it takes them all. */
  requireModel?(model: Model): void;
  site(instruction: number): Site;
  /** It may have to run the guest once more, to find its stacks. */
  memoryGuide?(): Promise<MemoryGuide>;
  /** Finds out what `classOf` needs to prune this model's faults. For memory, that takes another run of the guest. */
  preparePruning?(model: Model): Promise<void>;
  /**
   * Def/use pruning. Where nothing is known the class is the instruction alone, and not dead. The eight bits of a
   * byte, in memory or in a register, must have the same classes.
   */
  classOf(instruction: number, flip: Flip): FlipClass;
  open(engine: Engine): Promise<Injector>;
  explain(fault: Fault): Promise<ReplayTrace>;
  debug(fault: Fault): Promise<DebugSession>;
}
