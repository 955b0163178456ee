/** Cuts a cell's plan into batches, and stores their verdicts. */
import { type Engine, type Site, type Subject, UNDETECTED, type Verdict } from '../inject/types.js';
import type { Store } from '../store/store.js';
import type { Cell, NewExperiment } from '../store/types.js';
import type { Batch, BatchResult } from './executor.js';
import type { Plan, Planned } from './plan.js';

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

export class Feed {
  readonly key: string;
  exhausted = false;
  private readonly pending: Iterator<Numbered>;
  private size = FIRST_BATCH;

  constructor(
    private readonly store: Store,
    private readonly cell: Cell,
    private readonly subject: Subject,
    plan: Plan,
    private readonly engine: Engine,
  ) {
    this.key = JSON.stringify([cell.imageHash, cell.target, cell.variant, engine]);
    this.pending = this.unstored(plan);
  }

  private *unstored(plan: Plan): Generator<Numbered> {
    const isStored = this.store.experiments.stored(this.cell.id);
    let sequence = 0;
    for (const { fault, weight, dead } of plan.experiments()) {
      if (!isStored(sequence)) yield { fault, weight, dead, sequence };
      sequence++;
    }
  }

  /** The next stretch of the plan, dead flips included. Empty only at the end. */
  take(): Numbered[] {
    const taken: Numbered[] = [];
    for (let live = 0; live < this.size && taken.length - live < MAX_DEDUCED; ) {
      const next = this.pending.next();
      if (next.done) {
        this.exhausted = true;
        break;
      }
      taken.push(next.value);
      if (!next.value.dead) live++;
    }
    return taken;
  }

  batchOf(stretch: readonly Numbered[]): Batch {
    const { recipe, space } = this.subject;
    const faults = stretch.filter(({ dead }) => !dead).map(({ fault }) => fault);
    return { key: this.key, recipe, engine: this.engine, instructions: space.instructions, faults };
  }

  /** Stores as much of the stretch as the result covers, and removes that from it. */
  settle(stretch: Numbered[], { verdicts, milliseconds }: BatchResult): Advance {
    const rows: NewExperiment[] = [];
    const advance = { weight: 0, executed: 0 };
    let site: Site | undefined;
    for (const { sequence, fault, weight, dead } of stretch) {
      const verdict: Verdict | undefined = dead ? UNDETECTED : verdicts[advance.executed];
      if (!verdict) break;
      if (!site || rows.at(-1)?.fault.instruction !== fault.instruction)
        site = this.subject.site(fault.instruction);
      rows.push({ sequence, fault, site, weight, executed: !dead, verdict });
      advance.weight += weight;
      if (!dead) advance.executed++;
    }
    this.store.experiments.add(this.cell.id, rows);
    stretch.splice(0, rows.length);
    if (verdicts.length > 0) {
      const fitting = Math.ceil((verdicts.length * TARGET_MILLISECONDS) / Math.max(milliseconds, 1));
      this.size = Math.min(fitting, 8 * verdicts.length, MAX_BATCH);
    }
    return advance;
  }
}
