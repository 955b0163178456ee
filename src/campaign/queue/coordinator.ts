import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, QueueEvents } from 'bullmq';
import type { Redis } from 'ioredis';
import { z } from 'zod';
import { OUTCOMES, type SpecFile, type TargetSpec } from '../../inject/types.js';
import { InfrastructureError, messageOf } from '../../support/errors.js';
import { VERSION } from '../../support/version.js';
import type { Batch, BatchResult, Executor } from '../jobs/executor.js';
import { qemuVersions } from '../provenance.js';
import { publishFiles } from './files.js';
import { briefly, connectRedis, describeRedis, quiet } from './redis.js';
import { type Announcement, announce, keyOf, liveRuns, PREFIX, withdraw } from './registry.js';

const SWEEP_MILLISECONDS = 500;
const SPARE_BATCHES = 4;

export interface QueueOptions {
  url: string;
  /** Give up, leaving the run to be resumed, after this long with no result. */
  timeoutSeconds: number;
}

const latency = z.number().int().optional();
const resultSchema = z
  .object({
    verdicts: z.array(
      z.object({
        outcome: z.enum(OUTCOMES),
        cause: z.string(),
        detectionLatency: latency,
        recoveryLatency: latency,
        detail: z.string().optional(),
        uncounted: z.string().optional(),
      }),
    ),
    milliseconds: z.number(),
    controls: z.int().min(0).optional(),
    failedControl: z.string().optional(),
  })
  .refine(({ verdicts, failedControl }) => verdicts.length > 0 || failedControl !== undefined);

interface Waiter {
  batch: Batch;
  resolve(result: BatchResult): void;
  reject(error: unknown): void;
}

/**
 * Hands batches to workers. It remembers every batch until its result comes, and twice a second makes Redis agree
 * with that memory. So a lost job, a missed event and a restart that forgets everything are all mended one way.
 */
export class Coordinator implements Executor {
  readonly sticky = false;
  capacity = SPARE_BATCHES;
  private readonly waiting = new Map<string, Waiter>();
  private readonly told = new Set<string>();
  private readonly queue: Queue<Batch>;
  private readonly events: QueueEvents;
  private readonly sweeping: Promise<void>;
  private readonly patience: NodeJS.Timeout;
  private batches = 0;
  private ended: unknown;

  static async open(
    { url, timeoutSeconds }: QueueOptions,
    recipes: readonly TargetSpec[],
    signal: AbortSignal,
    onNotice: (text: string) => void,
  ): Promise<Coordinator> {
    const announcement = { token: randomUUID(), superglue: VERSION, qemu: await qemuVersions(recipes) };
    const files = recipes.flatMap((recipe) => Object.values(recipe.files));
    const redis = await connectRedis(url, onNotice);
    onNotice(`Handing batches to workers: superglue worker --queue ${describeRedis(url)}`);
    const coordinator = new Coordinator(redis, announcement, files, timeoutSeconds, onNotice);
    signal.addEventListener('abort', () => coordinator.end(signal.reason), { once: true });
    return coordinator;
  }

  private constructor(
    private readonly redis: Redis,
    private readonly announcement: Announcement,
    private readonly files: readonly SpecFile[],
    timeoutSeconds: number,
    private readonly onNotice: (text: string) => void,
  ) {
    const options = { connection: redis, prefix: PREFIX };
    // An event carries a whole result, so few are kept. The sweep finds any that was missed.
    this.queue = quiet(
      new Queue<Batch>(announcement.token, { ...options, streams: { events: { maxLen: 500 } } }),
    );
    this.events = quiet(new QueueEvents(announcement.token, { ...options, lastEventId: '0' }));
    this.events.on('completed', ({ jobId, returnvalue }) => this.accept(jobId, returnvalue));
    const silence = `no worker has sent a result for ${timeoutSeconds} seconds`;
    this.patience = setTimeout(() => this.end(new InfrastructureError(silence)), 1000 * timeoutSeconds);
    this.sweeping = this.keepSweeping();
  }

  run(batch: Batch): Promise<BatchResult> {
    if (this.ended) return Promise.reject(this.ended);
    // Workers find files by hash, and have no use for this machine's paths.
    const files = Object.entries(batch.recipe.files).map(([role, { sha256 }]) => [
      role,
      { sha256, path: '' },
    ]);
    const portable = { ...batch, recipe: { ...batch.recipe, files: Object.fromEntries(files) } };
    const id = `batch-${this.batches++}`;
    return new Promise((resolve, reject) => {
      this.waiting.set(id, { batch: portable, resolve, reject });
      this.offer(id).catch(() => {});
    });
  }

  async close(): Promise<void> {
    this.end(new InfrastructureError('the run has ended'));
    await briefly(this.sweeping.then(() => withdraw(this.redis, this.announcement.token)));
    await briefly(Promise.all([this.events.close(), this.queue.close()]));
    this.redis.disconnect();
  }

  private end(reason: unknown): void {
    this.ended ??= reason;
    clearTimeout(this.patience);
    for (const { reject } of this.waiting.values()) reject(reason);
    this.waiting.clear();
  }

  private async offer(id: string): Promise<void> {
    const waiter = this.waiting.get(id);
    if (waiter) await this.queue.add('batch', waiter.batch, { jobId: id });
  }

  private accept(id: string, value: unknown): void {
    const waiter = this.waiting.get(id);
    if (!waiter) return;
    const { data } = resultSchema.safeParse(value);
    if (!data || data.verdicts.length > waiter.batch.faults.length) {
      this.end(new InfrastructureError('a worker sent a malformed result'));
      return;
    }
    this.waiting.delete(id);
    this.patience.refresh();
    this.queue.remove(id).catch(() => {});
    waiter.resolve(data);
  }

  private tell(text: string): void {
    if (!this.told.has(text) && !this.ended) this.onNotice(text);
    this.told.add(text);
  }

  private async keepSweeping(): Promise<void> {
    await liveRuns(this.redis).catch(() => {});
    while (!this.ended) {
      await this.sweep().catch((error: unknown) => this.tell(`Queue: ${messageOf(error)}`));
      if (!this.ended) await sleep(SWEEP_MILLISECONDS);
    }
  }

  private async sweep(): Promise<void> {
    const { redis, announcement, queue } = this;
    await announce(redis, announcement);
    await publishFiles(redis, announcement, this.files);
    for (const notice of (await redis.lpop(keyOf(announcement.token, 'notices'), 100)) ?? [])
      this.tell(notice);
    this.capacity = Math.max(this.capacity, 2 * (await queue.getActiveCount()) + SPARE_BATCHES);
    await Promise.all(
      [...this.waiting.keys()].map(async (id) => {
        const state = await queue.getJobState(id);
        if (state === 'completed') {
          const job = await queue.getJob(id);
          if (job?.returnvalue) this.accept(id, job.returnvalue);
        }
        if (state === 'failed') await queue.remove(id);
        if (state === 'failed' || state === 'unknown') await this.offer(id);
      }),
    );
  }
}
