/**
 * How many results a second can `run --queue` take? Everything on its side is real: the plan, Redis and SQLite.
 * The worker answers at once with verdicts recorded from one real job, whose speed is the yardstick.
 */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execaNode, getOneMessage } from 'execa';
import type { Batch, BatchResult } from '../src/campaign/jobs/executor.js';
import { loadCampaign } from '../src/campaign/load.js';
import { serve } from '../src/campaign/queue/worker.js';
import { type RunOptions, runCampaign } from '../src/campaign/run.js';
import type { Verdict } from '../src/inject/types.js';
import { Store } from '../src/store/store.js';
import type { Run } from '../src/store/types.js';
import { TestRedis } from '../test/campaign/redis-server.js';

const REAL_SAMPLES = 10_000;
const QUEUED_SAMPLES = 500_000;

async function answerAtOnce(): Promise<void> {
  const { url, recorded, rate } = (await getOneMessage()) as unknown as {
    url: string;
    recorded: Verdict[];
    rate: number;
  };
  const run = async ({ faults }: Batch): Promise<BatchResult> => ({
    verdicts: recorded.slice(0, faults.length),
    // Claiming a real job's pace gets batches of the real size.
    milliseconds: (1000 * faults.length) / rate,
  });
  const executor = { capacity: 16, sticky: false, run, close: async (): Promise<void> => {} };
  await serve({ url, executor, idleSeconds: 120, signal: new AbortController().signal, onNotice: () => {} });
}

async function measure(
  store: Store,
  samples: number,
  options: RunOptions,
): Promise<{ run: Run; rate: number; cpuRate: number }> {
  const campaign = loadCampaign('paper', {
    targets: ['fs'],
    variants: ['superglue'],
    models: ['single-bit'],
    samples,
    prune: false,
  });
  let start: { time: number; cpu: NodeJS.CpuUsage } | undefined;
  let figures = { rate: 0, cpuRate: 0 };
  const run = await runCampaign(store, campaign, {
    ...options,
    onProgress({ done, total }) {
      start ??= { time: performance.now(), cpu: process.cpuUsage() };
      if (done < total) return;
      const { user, system } = process.cpuUsage(start.cpu);
      figures = {
        rate: (1000 * total) / (performance.now() - start.time),
        cpuRate: (1e6 * total) / (user + system),
      };
    },
  });
  return { run, ...figures };
}

async function main(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-bench-'));
  const store = new Store(join(folder, 'bench.db'), 'write');
  const redis = new TestRedis();
  const worker = execaNode(fileURLToPath(import.meta.url), ['worker'], {
    ipc: true,
    reject: false,
    stderr: 'inherit',
  });
  try {
    await redis.start();
    const job = await measure(store, REAL_SAMPLES, { jobs: 1 });
    const stored = store.cells.ofRun(job.run.id).flatMap(({ id }) => [...store.experiments.ofCell(id)]);
    await worker.sendMessage({
      url: redis.url,
      recorded: stored.map(({ verdict }) => verdict),
      rate: job.rate,
    } as never);
    const queued = await measure(store, QUEUED_SAMPLES, { queue: { url: redis.url, timeoutSeconds: 60 } });
    console.log(`one real job: ${Math.round(job.rate)} results a second`);
    console.log(
      `coordinator:  ${Math.round(queued.rate)} a second, ${Math.round(queued.cpuRate)} for each second of its own CPU time`,
    );
    console.log(`it feeds ${Math.floor(queued.rate / job.rate)} such jobs`);
  } finally {
    worker.kill('SIGKILL');
    await redis.kill();
    store.close();
    rmSync(folder, { recursive: true });
  }
}

await (process.argv[2] === 'worker' ? answerAtOnce() : main());
