import { availableParallelism } from 'node:os';
import { sum } from '../analysis/means.js';
import { ControlFailure } from '../inject/control.js';
import { prepareTarget } from '../inject/prepare.js';
import type { Store } from '../store/store.js';
import type { Cell, NewRun, Run } from '../store/types.js';
import { codeOf, InfrastructureError, messageOf, UserError } from '../support/errors.js';
import { lockRun } from './delete.js';
import { vetQemu } from './doctor/self-test.js';
import { BatchSource } from './jobs/batch-source.js';
import type { Executor } from './jobs/executor.js';
import { Job, type Prepare } from './jobs/job.js';
import { JobProcess } from './jobs/job-process.js';
import { Pool } from './jobs/pool.js';
import { schedule } from './jobs/schedule.js';
import type { Campaign } from './load.js';
import { type PreparedCell, prepareCells } from './planning/prepare.js';
import { provenanceOf } from './provenance.js';
import type { QueueOptions } from './queue/coordinator.js';
import { findCell, findResumable } from './resume.js';

/** With less than this for each job, starting a process costs more than sharing one thread does. */
const FAULTS_WORTH_A_PROCESS = 5000;

export interface Progress {
  /** Faults stored and faults in all, weighted. `done` starts above 0 in a resumed run. */
  done: number;
  total: number;
  /** Experiments run in QEMU by this call. */
  executed: number;
}

export interface RunOptions {
  /** QEMU instances at once. Default: one for each processor. */
  jobs?: number;
  /** Continue this campaign's unfinished run, if there is one. */
  resume?: boolean;
  /** Hand the experiments to workers. */
  queue?: QueueOptions;
  /** Aborting leaves the run `interrupted`, or throws if it has not begun. Without a queue, the batches in flight are stored. */
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  onNotice?(text: string): void;
  /** Makes a PreparedTarget of a target spec in place of `prepareTarget`. Every job then runs in this process. */
  prepare?: Prepare;
}

type Settled = RunOptions & Required<Pick<RunOptions, 'jobs' | 'signal' | 'onNotice'>>;

async function openRun(
  store: Store,
  campaign: Campaign,
  cells: PreparedCell[],
  options: Settled,
): Promise<Run> {
  const facts = cells.map((cell) => cell.facts);
  const engine = [...new Set(facts.map((cell) => cell.engine))].join(', ');
  const run: NewRun = {
    kind: 'campaign',
    name: campaign.name,
    seed: campaign.seed,
    settings: { ...campaign, targets: campaign.targets.map(({ name }) => name) },
    provenance: { ...(await provenanceOf(facts.map(({ recipe }) => recipe))), engine },
  };
  const old = options.resume ? findResumable(store, run, facts) : undefined;
  if (old) {
    options.onNotice(
      old.status === 'complete' ? `Run ${old.id} is already complete.` : `Resuming run ${old.id}.`,
    );
    return old;
  }
  if (options.resume)
    options.onNotice(`${store.path} has no run of ${campaign.name} to resume, so one begins.`);
  return store.write(() => {
    const created = store.runs.create(run);
    for (const cell of facts) store.cells.add(created.id, cell);
    return created;
  });
}

async function openExecutor(cells: PreparedCell[], remaining: number, options: Settled): Promise<Executor> {
  const { jobs, queue, signal, onNotice } = options;
  if (queue) {
    // Loaded only here, as a single machine needs no Redis client.
    const { Coordinator } = await import('./queue/coordinator.js');
    return Coordinator.open(
      queue,
      cells.map(({ facts }) => facts.recipe),
      signal,
      onNotice,
    );
  }
  if (jobs > 1 && remaining >= jobs * FAULTS_WORTH_A_PROCESS && !options.prepare) {
    return new Pool(jobs, () => new JobProcess());
  }
  const preparedTargets = new Map(cells.map(({ prepared }) => [prepared.recipe, prepared]));
  return new Pool(
    jobs,
    () => new Job(async (recipe) => preparedTargets.get(recipe) ?? prepareTarget(recipe)),
  );
}

/** The weight of a run's stored experiments, and the weight that it has when complete. */
export function completionOf(store: Store, runId: number): { done: number; total: number } {
  const cells = store.cells.ofRun(runId);
  return {
    done: sum(cells.flatMap(({ id }) => store.cells.tallies(id)).map(({ weight }) => weight)),
    total: sum(cells.map(({ planned }) => planned)),
  };
}

async function execute(
  store: Store,
  run: Run,
  campaign: Campaign,
  cells: PreparedCell[],
  options: Settled,
): Promise<void> {
  const stored = store.cells.ofRun(run.id);
  const batchSources = cells.map(
    (cell) =>
      new BatchSource(store, findCell(stored, cell.facts) as Cell, cell, campaign.engine, campaign.seed),
  );
  const progress: Progress = { ...completionOf(store, run.id), executed: 0 };
  const executor = await openExecutor(cells, progress.total - progress.done, options);
  try {
    options.onProgress?.({ ...progress });
    await schedule(batchSources, executor, options.signal, ({ weight, executed }) => {
      progress.done += weight;
      progress.executed += executed;
      options.onProgress?.({ ...progress });
    });
  } finally {
    await executor.close();
  }
  const { done, total } = completionOf(store, run.id);
  if (done !== total && !options.signal.aborted) {
    throw new RangeError(`the stored weights of run ${run.id} add up to ${done}, not ${total}`);
  }
  const isComplete = done === total && batchSources.every(({ finished }) => finished);
  store.runs.setStatus(run.id, isComplete ? 'complete' : 'interrupted');
}

/** Runs a campaign into the store. A failure leaves all that was stored, for `resume` to continue. */
export async function runCampaign(store: Store, campaign: Campaign, given: RunOptions = {}): Promise<Run> {
  const options: Settled = {
    ...given,
    jobs: given.jobs ?? availableParallelism(),
    signal: given.signal ?? new AbortController().signal,
    onNotice: given.onNotice ?? (() => {}),
  };
  if (options.queue) await (await import('./queue/redis.js')).checkRedis(options.queue.url);
  options.onNotice(`Preparing ${campaign.name}: images and golden runs.`);
  const cells = await prepareCells(
    campaign,
    options.prepare ?? prepareTarget,
    options.jobs,
    options.signal,
    options.onNotice,
  );
  const aboutQemu = await vetQemu(cells.map(({ facts }) => facts.recipe));
  for (const warning of new Set([...aboutQemu, ...cells.flatMap(({ warnings }) => warnings)]))
    options.onNotice(`warning: ${warning}`);
  const run = await openRun(store, campaign, cells, options);
  if (run.status === 'complete') return run;
  const lock = await lockRun(store, run.id);
  try {
    store.runs.setStatus(run.id, 'running');
    await execute(store, run, campaign, cells, options);
    return store.runs.get(run.id);
  } catch (error) {
    try {
      store.runs.setStatus(run.id, 'failed');
    } catch {
      // On a full disk the run stays `running`, which resumes just as well.
    }
    if (error instanceof ControlFailure) throw error;
    if (!(error instanceof InfrastructureError || error instanceof UserError || codeOf(error))) throw error;
    const where = codeOf(error)?.startsWith('SQLITE') ? `cannot write to ${store.path}: ` : '';
    throw new InfrastructureError(
      `${where}${messageOf(error)}\nRun ${run.id} has kept its results so far. Add --resume to continue it.`,
      { cause: error },
    );
  } finally {
    lock.release();
  }
}
