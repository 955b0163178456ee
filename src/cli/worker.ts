import type { Command } from 'commander';
import { JobProcess } from '../campaign/jobs/job-process.js';
import { Pool } from '../campaign/jobs/pool.js';
import { EXIT_INTERRUPTED, interruptSignal } from './shared/exit.js';
import { examples, jobsOption, seconds } from './shared/options.js';

interface WorkerFlags {
  queue: string;
  jobs: number;
  idleExit?: number;
}

async function work({ queue, jobs, idleExit }: WorkerFlags): Promise<void> {
  const { serve } = await import('../campaign/queue/worker.js');
  const signal = interruptSignal();
  await serve({
    url: queue,
    executor: new Pool(jobs, () => new JobProcess()),
    idleSeconds: idleExit,
    signal,
    onNotice: (text) => process.stderr.write(`${text}\n`),
  });
  // A connection that is still waiting for Redis would keep the process alive.
  process.exit(signal.aborted ? EXIT_INTERRUPTED : 0);
}

export function registerWorker(program: Command): void {
  program
    .command('worker')
    .description('run the experiments that `run --queue` hands out')
    .requiredOption('--queue <redis-url>', 'the Redis server; SUPERGLUE_REDIS_PASSWORD may hold its password')
    .addOption(jobsOption())
    .option('--idle-exit <seconds>', 'exit after this long with no run to serve', seconds)
    .addHelpText(
      'after',
      examples(
        ['worker --queue redis://head:6379', 'serve runs until stopped'],
        ['worker --queue redis://head:6379 --idle-exit 60', 'free the node when the work is done'],
      ),
    )
    .action(work);
}
