import type { AccountEntry } from '../inject/space/account.js';
import type { FaultScope } from '../inject/space/scope.js';
import type { Fault, GoldenEnding, Model, Outcome, Site, TargetSpec, Verdict } from '../inject/types.js';

export const RUN_KINDS = ['campaign', 'micro', 'web', 'speed'] as const;
export type RunKind = (typeof RUN_KINDS)[number];

/** A run whose process was killed outright stays `running`. */
export type RunStatus = 'running' | 'complete' | 'interrupted' | 'failed';

export interface NewRun {
  kind: RunKind;
  name: string;
  seed: number | null;
  /** The campaign, or the benchmark's options, after flags and defaults. Plain JSON with no secrets. */
  settings: Record<string, unknown>;
  /** What made the run, shown as given: `superglue`, `qemu`, `compiler`, `node`, `host`, `engine`. */
  provenance: Record<string, string>;
}

export interface Run extends NewRun {
  id: number;
  status: RunStatus;
  /** ISO 8601, in UTC. */
  startedAt: string;
  finishedAt: string | null;
}

interface CellFacts {
  model: Model;
  exhaustive: boolean;
  /** Instructions of the target in the golden run. */
  instructions: number;
  /** Points in the raw fault space. Approximate past 2^53, which `all-registers` reaches. */
  space: number;
  /** The total weight of the finished cell: the number of samples, or `space - dead` if it is exhaustive. */
  planned: number;
  engine: string;
}

interface CellRemarks {
  /** The campaign's key that changes the model, with its value: `skip-count 2`. */
  setting: string | null;
  /** Sentences for a reader of the results: warnings, and which memory was left out. */
  notes: string[];
  /** Dead points that `sampling: live` counted and did not store. The experiments stand for the other points. */
  dead: number;
  ending: GoldenEnding | null;
  /** What the golden run ran and read. Empty for a run of an earlier release. */
  account: AccountEntry[];
}

export interface NewCell extends CellFacts, Partial<CellRemarks> {
  /** Its files are copied into the database. */
  recipe: TargetSpec;
  /** At most how many experiments it will have. With this, their ids do not depend on the order in which they arrive. */
  rows?: number;
}

/** One target, variant and model of a run. */
export interface Cell extends CellFacts, CellRemarks {
  id: number;
  runId: number;
  kind: TargetSpec['kind'];
  target: string;
  variant: string;
  scope: FaultScope;
  /** `specHash` of its target spec: equal for two cells only if they ran the same image in the same way. */
  imageHash: string;
  /** How a control failed on this image, which puts all the cell's verdicts in doubt. */
  doubt: string | null;
  /** Deduced faults that were executed as controls, and agreed. Null if there were none. */
  deductionsChecked: number | null;
  /** Runs with no fault that were made between its experiments. Null if none was recorded. */
  controlsPassed: number | null;
}

export interface NewExperiment {
  /** Its place in the cell's plan, from 0. A second result for one place is dropped. */
  sequence: number;
  fault: Fault;
  site: Site;
  /** For a fault in memory: the variable or the stack that it was injected into. */
  variable?: string;
  /** Points of the fault space that it stands for; 1 in a sampled cell. */
  weight: number;
  /** False where the verdict was deduced. */
  executed: boolean;
  verdict: Verdict;
}

export interface Experiment extends NewExperiment {
  /** Unique in the database. */
  id: number;
  cellId: number;
}

/** The experiments of a cell that ended one way. */
export interface Tally {
  outcome: Outcome;
  cause: string;
  weight: number;
  rows: number;
  executed: number;
}

/** The total weight of a cell's experiments that were injected at one instruction's address and ended one way. */
export interface SiteTally {
  pc: string;
  outcome: Outcome;
  weight: number;
}

/** The total weight of a cell's failures of one kind in one function or variable, with the first of them. */
export interface PlaceTally extends Pick<Site, 'file' | 'line'> {
  place: string;
  outcome: 'propagated' | 'segfault' | 'hang';
  weight: number;
  id: number;
}

/** An experiment cut down to what statistics need. A tuple, as there may be many millions. */
export type Observation = [
  id: number,
  siteId: number,
  flips: string,
  weight: number,
  outcome: Outcome,
  cause: string,
  detectionLatency: number | null,
  recoveryLatency: number | null,
  variable: string | null,
  instruction: number,
];
