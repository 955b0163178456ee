import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { SpecFile } from '../../inject/types.js';
import { messageOf, UserError } from '../../support/errors.js';
import { toolVersion } from '../../support/tools.js';
import { VERSION } from '../../support/version.js';
import type { Batch, BatchResult, Executor } from '../jobs/executor.js';
import { fetchFile } from './files.js';
import { briefly, connectRedis, describeRedis, quiet } from './redis.js';
import { type Announcement, keyOf, liveRuns, PREFIX, withdraw } from './registry.js';

const POLL_MILLISECONDS = 250;
const REST_MILLISECONDS = 3000;
/** A killed worker's batch goes to another once its lock lapses. A batch that runs twice does no harm. */
const LOCKS = { lockDuration: 4000, stalledInterval: 2000 } as const;

export interface WorkerOptions {
  url: string;
  /** Runs the batches. The worker closes it whenever it has no run to serve. */
  executor: Executor;
  /** Return after this long with no run to serve. */
  idleSeconds?: number;
  signal: AbortSignal;
  onNotice(text: string): void;
}

/** Verdicts from two versions of QEMU or of this program must not meet in one run. */
async function checkVersions({ superglue, qemu }: Announcement): Promise<void> {
  if (superglue !== VERSION)
    throw new UserError(`the run uses superglue ${superglue}, but this is ${VERSION}`);
  for (const [program, wanted] of Object.entries(qemu)) {
    if (!/^qemu-system-\w+$/.test(program)) throw new UserError(`${JSON.stringify(program)} is not a QEMU`);
    const found = await toolVersion(program);
    if (found !== wanted) throw new UserError(`the run uses ${wanted}, but ${program} here is ${found}`);
  }
}

/** This worker's part in one run. */
class Service {
  /** When to try the run again after a failure. A refusal is for good. */
  private restUntil = 0;
  private worker: Worker<Batch, BatchResult> | undefined;
  private readonly files = new Map<string, Promise<SpecFile>>();
  private executed = 0;

  constructor(
    private readonly redis: Redis,
    private readonly run: Announcement,
    private readonly options: WorkerOptions,
  ) {}

  get active(): boolean {
    return this.worker !== undefined;
  }

  async tend(): Promise<void> {
    if (performance.now() < this.restUntil) return this.stop();
    if (this.worker) return;
    try {
      await checkVersions(this.run);
    } catch (error) {
      return this.giveUp(error);
    }
    const settings = {
      ...LOCKS,
      connection: this.redis,
      prefix: PREFIX,
      concurrency: this.options.executor.capacity,
    };
    this.worker = quiet(
      new Worker<Batch, BatchResult>(this.run.token, ({ data }) => this.process(data), settings),
    );
    this.options.onNotice(`Joined run ${this.run.token}.`);
  }

  async stop(): Promise<void> {
    const { worker } = this;
    if (!worker) return;
    this.worker = undefined;
    await briefly(worker.close());
    this.options.onNotice(`Left run ${this.run.token} after ${this.executed} experiments.`);
  }

  private async process(batch: Batch): Promise<BatchResult> {
    try {
      for (const [role, { sha256 }] of Object.entries(batch.recipe.files)) {
        const file = this.files.get(sha256) ?? fetchFile(this.redis, this.run.token, sha256);
        this.files.set(sha256, file);
        batch.recipe.files[role] = await file;
      }
      const result = await this.options.executor.run(batch);
      this.executed += result.verdicts.length;
      return result;
    } catch (error) {
      this.files.clear();
      await this.giveUp(error);
      throw error;
    }
  }

  /** A broken worker steps back, so that it cannot take and fail every batch. The coordinator offers them again. */
  private async giveUp(error: unknown): Promise<void> {
    if (performance.now() < this.restUntil) return;
    const refuses = error instanceof UserError;
    this.restUntil = refuses ? Number.POSITIVE_INFINITY : performance.now() + REST_MILLISECONDS;
    const text = `The worker on ${hostname()} ${refuses ? 'refuses the run' : 'failed a batch'}: ${messageOf(error)}`;
    this.options.onNotice(text);
    await briefly(this.redis.rpush(keyOf(this.run.token, 'notices'), text));
  }
}

/** Serves every run that is announced on the queue, until the signal aborts or it has been idle too long. */
export async function serve(options: WorkerOptions): Promise<void> {
  const { url, executor, signal, onNotice, idleSeconds = Number.POSITIVE_INFINITY } = options;
  const redis = await connectRedis(url, onNotice);
  const services = new Map<string, Service>();
  let busyAt = performance.now();
  onNotice(`Waiting for runs on ${describeRedis(url)} with ${executor.capacity} jobs.`);

  async function follow(runs: Announcement[]): Promise<void> {
    for (const [token, service] of services) {
      if (runs.some((run) => run.token === token)) continue;
      services.delete(token);
      await service.stop();
      // Leaving may itself have written to a queue that was already cleared.
      if (!(await redis.exists(keyOf(token, 'alive')))) await withdraw(redis, token);
    }
    for (const run of runs) {
      const service = services.get(run.token) ?? new Service(redis, run, options);
      services.set(run.token, service);
      if (!signal.aborted) await service.tend();
    }
    if ([...services.values()].some(({ active }) => active)) busyAt = performance.now();
    else await executor.close();
  }

  // While Redis is away a poll waits for it, and the loop goes on watching the signal and the clock.
  let polling: Promise<void> | undefined;
  while (!signal.aborted && performance.now() - busyAt < 1000 * idleSeconds) {
    polling ??= liveRuns(redis)
      .then(follow)
      .catch((error: unknown) => onNotice(`Queue: ${messageOf(error)}`))
      .finally(() => {
        polling = undefined;
      });
    await sleep(POLL_MILLISECONDS);
  }
  if (polling) await briefly(polling);
  await Promise.all([...services.values()].map((service) => service.stop()));
  await executor.close();
  redis.disconnect();
}
