/** Cuts a cell's plan into batches, and stores their verdicts. */
import { sum } from '../../analysis/means.js';
import { isMemoryFlip } from '../../inject/faults/flips.js';
import { type Engine, type Fault, type Site, UNDETECTED, type Verdict } from '../../inject/types.js';
import type { Store } from '../../store/store.js';
import type { Cell, NewExperiment } from '../../store/types.js';
import { recordFailedControl } from '../invalidation.js';
import type { Plan, Planned } from '../planning/plan.js';
import type { PreparedCell } from '../planning/prepare.js';
import { disagreement, PruningControls } from '../planning/pruning-controls.js';
import { type EarlierDraw, sharedVerdict } from '../planning/shared-draws.js';
import { SourceKeeper } from '../source-keeper.js';
import type { Batch, BatchResult, BatchRunner } from './executor.js';

/** Long enough to hide the cost of a hand-over and a transaction, short enough to lose nothing that matters. */
const TARGET_MILLISECONDS = 250;
const FIRST_BATCH = 4;
const MAX_BATCH = 4096;
const MAX_DEDUCED = 16_384;

export type Numbered = Planned & { sequence: number };

/** What has been stored. */
export interface Advance {
  weight: number;
  executed: number;
}

function needsRun({ dead, sameAs }: Planned): boolean {
  return !dead && !sameAs;
}

export class BatchSource {
  readonly key: string;
  exhausted = false;
  /** Set once every verdict is stored, and the controls of pruning have agreed. */
  finished = false;
  /** How many entries of the plan were taken and are not settled yet. */
  private unsettled = 0;
  private controls: PruningControls | undefined;
  private readonly pending: Iterator<Numbered>;
  /** Draws that share the verdict of one which another job is still running. */
  private waiting: Numbered[] = [];
  private readonly sources: SourceKeeper | undefined;
  private size = FIRST_BATCH;

  constructor(
    private readonly store: Store,
    private readonly cell: Cell,
    private readonly ready: PreparedCell,
    private readonly engine: Engine,
    seed: number,
  ) {
    this.key = JSON.stringify([cell.imageHash, cell.target, cell.variant, engine]);
    this.controls = new PruningControls(
      JSON.stringify([seed, cell.target, cell.variant, cell.model]),
      ready.plan,
    );
    this.pending = this.unstored(ready.plan);
    this.sources = cell.kind === 'external' ? new SourceKeeper(store, cell.id, ready.given) : undefined;
  }

  private *unstored(plan: Plan): Generator<Numbered> {
    const isStored = this.store.experiments.stored(this.cell.id);
    let sequence = 0;
    for (const planned of plan.experiments()) {
      this.controls?.observe(planned, sequence);
      if (!isStored(sequence)) yield Object.assign(planned, { sequence });
      sequence++;
    }
  }

  /** The next stretch of the plan, with the faults that need no run. Empty only at the end. */
  take(): Numbered[] {
    const taken: Numbered[] = [];
    for (let live = 0; live < this.size && taken.length - live < MAX_DEDUCED; ) {
      const next = this.pending.next();
      if (next.done) {
        this.exhausted = true;
        break;
      }
      taken.push(next.value);
      if (needsRun(next.value)) live++;
    }
    this.unsettled += taken.length;
    return taken;
  }

  batchOf(stretch: readonly Numbered[]): Batch {
    return this.batchOfFaults(stretch.filter(needsRun));
  }

  /** If the whole plan is stored by now, executes the controls of pruning. Only their number is stored. */
  async finish(runner: BatchRunner, isGoing: () => boolean): Promise<void> {
    const { controls, store, cell } = this;
    if (!controls || !this.exhausted || this.unsettled > 0) return;
    this.controls = undefined;
    const chosen = cell.deductionsChecked === null ? controls.choose(this.ready.facts.engine) : [];
    let checked = 0;
    while (chosen.length > 0) {
      if (!isGoing()) return;
      const { verdicts, failedControl } = await runner.run(this.batchOfFaults(chosen));
      if (failedControl !== undefined) this.fail(failedControl);
      for (const [index, { fault, sharesWith }] of chosen.splice(0, verdicts.length).entries()) {
        const found = verdicts[index] as Verdict;
        const deduced =
          sharesWith === undefined ? UNDETECTED : store.experiments.at(cell.id, sharesWith)?.verdict;
        // An error says nothing about the guest, on either side.
        if (!deduced || deduced.outcome === 'error' || found.outcome === 'error') continue;
        const difference = disagreement(fault, found, deduced);
        if (difference) this.fail(difference, 'Use --no-prune for this target');
        checked++;
      }
    }
    if (checked > 0) store.cells.setDeductionsChecked(cell.id, checked);
    this.finished = true;
  }

  private batchOfFaults(entries: readonly { fault: Fault }[]): Batch {
    const { recipe, space } = this.ready.prepared;
    const faults = entries.map(({ fault }) => fault);
    return { key: this.key, recipe, engine: this.engine, instructions: space.instructions, faults };
  }

  private fail(how: string, remedy?: string): never {
    throw recordFailedControl(this.store, { ...this.cell, engine: this.ready.facts.engine }, how, remedy);
  }

  /** Stores as much of the stretch as the result covers, and removes that from it. */
  settle(stretch: Numbered[], { verdicts, milliseconds, controls, failedControl }: BatchResult): Advance {
    if (failedControl !== undefined) this.fail(failedControl);
    const known = new Map<Numbered, Verdict>();
    let executed = 0;
    let covered = 0;
    for (const planned of stretch) {
      if (needsRun(planned) && executed === verdicts.length) break;
      if (planned.sameAs) this.waiting.push(planned);
      else known.set(planned, planned.dead ? UNDETECTED : (verdicts[executed++] as Verdict));
      covered++;
    }
    this.share(known);
    const sites = new Map<number, Site>();
    const rows = Array.from(known, ([planned, verdict]): NewExperiment => {
      const { sequence, fault, weight } = planned;
      const site = sites.get(fault.instruction) ?? this.ready.prepared.site(fault.instruction);
      sites.set(fault.instruction, site);
      return {
        sequence,
        fault,
        site,
        weight,
        executed: needsRun(planned),
        verdict,
        variable: this.variableOf(fault),
      };
    });
    this.sources?.keepFor(rows);
    this.store.experiments.add(this.cell.id, rows);
    if (controls) this.store.cells.addControlsPassed(this.cell.id, controls);
    stretch.splice(0, covered);
    this.unsettled -= covered;
    if (verdicts.length > 0) {
      const fitting = Math.ceil((verdicts.length * TARGET_MILLISECONDS) / Math.max(milliseconds, 1));
      this.size = Math.min(fitting, 8 * verdicts.length, MAX_BATCH);
    }
    return { weight: sum(rows.map(({ weight }) => weight)), executed };
  }

  private variableOf({ flips }: Fault): string | undefined {
    const { memory } = this.ready;
    const flip = flips.find(isMemoryFlip);
    return flip && memory?.nameOf(BigInt(flip.location));
  }

  /** Moves into `known` each waiting draw whose earlier draw is there, or is stored already. */
  private share(known: Map<Numbered, Verdict>): void {
    if (this.waiting.length === 0) return;
    const verdicts = new Map<number, Verdict | undefined>();
    for (const [{ sequence }, verdict] of known) verdicts.set(sequence, verdict);
    for (const planned of this.waiting) {
      const earlier = planned.sameAs as EarlierDraw;
      const { sequence } = earlier;
      if (!verdicts.has(sequence))
        verdicts.set(sequence, this.store.experiments.at(this.cell.id, sequence)?.verdict);
      const verdict = verdicts.get(sequence);
      if (verdict) known.set(planned, sharedVerdict(verdict, earlier));
    }
    this.waiting = this.waiting.filter((planned) => !known.has(planned));
  }
}
