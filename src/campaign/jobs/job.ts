import { ControlFailure, withControls } from '../../inject/control.js';
import type { Fault, Injector, PreparedTarget, TargetSpec, Verdict } from '../../inject/types.js';
import { InfrastructureError, UserError } from '../../support/errors.js';
import type { Batch, BatchResult, BatchRunner } from './executor.js';

export const ATTEMPTS = 3;
const BATCH_MILLISECONDS = 1000;

export type Prepare = (recipe: TargetSpec) => Promise<PreparedTarget>;

/** One job: a QEMU that is kept between batches, and replaced when it dies or freezes. */
export class Job implements BatchRunner {
  private current: { key: string; prepared: PreparedTarget } | undefined;
  private injector: Injector | undefined;
  /** The controls that have passed in the current batch. */
  private controls = 0;

  constructor(private readonly prepare: Prepare) {}

  async run(batch: Batch): Promise<BatchResult> {
    await this.open(batch);
    this.controls = 0;
    const started = performance.now();
    const verdicts: Verdict[] = [];
    try {
      while (verdicts.length < batch.faults.length) {
        verdicts.push(await this.runOne(batch, verdicts.length));
        if (performance.now() - started > BATCH_MILLISECONDS) break;
      }
    } catch (error) {
      if (!(error instanceof ControlFailure)) throw error;
      // As a result it reaches the run from any process or worker. As an error it would be retried.
      return { verdicts: [], milliseconds: 0, failedControl: error.message };
    }
    return { verdicts, milliseconds: performance.now() - started, controls: this.controls };
  }

  async close(): Promise<void> {
    const { injector } = this;
    this.injector = undefined;
    await injector?.close();
  }

  private async runOne(batch: Batch, index: number): Promise<Verdict> {
    const fault = batch.faults[index] as Fault;
    for (let attempt = 1; ; attempt++) {
      const injector = this.injector ?? (await this.open(batch));
      try {
        return await injector.run(fault);
      } catch (error) {
        await this.close();
        if (!(error instanceof InfrastructureError) || error instanceof ControlFailure) throw error;
        if (attempt < ATTEMPTS) continue;
        // If even a run with no flip fails, the machine is at fault: stop, and leave this experiment to --resume.
        await (await this.open(batch)).run({ model: 'none', instruction: 0, flips: [] });
        return { outcome: 'error', cause: 'infrastructure', detail: error.message };
      }
    }
  }

  private async open(batch: Batch): Promise<Injector> {
    if (this.current?.key !== batch.key) await this.close();
    for (let attempt = 1; !this.injector; attempt++) {
      try {
        this.injector = withControls(
          await (await this.preparedOf(batch)).open(batch.engine),
          () => this.controls++,
        );
      } catch (error) {
        if (!(error instanceof InfrastructureError) || attempt === ATTEMPTS) throw error;
      }
    }
    return this.injector;
  }

  private async preparedOf({ key, recipe, instructions }: Batch): Promise<PreparedTarget> {
    if (this.current?.key === key) return this.current.prepared;
    const prepared = await this.prepare(recipe);
    if (prepared.space.instructions !== instructions) {
      throw new UserError(
        `the golden run of ${recipe.target} has ${prepared.space.instructions} instructions here, but ${instructions} where the campaign was planned`,
      );
    }
    this.current = { key, prepared };
    return prepared;
  }
}
