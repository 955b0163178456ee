import PQueue from 'p-queue';
import type { Batch, BatchResult, BatchRunner, Executor } from './executor.js';

interface Seat {
  runner: BatchRunner;
  key: string;
}

/** This machine's jobs. Each is started when first needed. */
export class Pool implements Executor {
  readonly sticky = true;
  private readonly queue: PQueue;
  /** The most recently used last. */
  private readonly idle: Seat[] = [];

  constructor(
    readonly capacity: number,
    private readonly createRunner: () => BatchRunner,
  ) {
    this.queue = new PQueue({ concurrency: capacity });
  }

  run(batch: Batch): Promise<BatchResult> {
    return this.queue.add(async () => {
      const warm = this.idle.findLastIndex(({ key }) => key === batch.key);
      const runner = this.idle.splice(warm, 1)[0]?.runner ?? this.createRunner();
      try {
        return await runner.run(batch);
      } finally {
        this.idle.push({ runner, key: batch.key });
      }
    });
  }

  /** Waits for the batches in flight, then ends every QEMU. The pool can be used again. */
  async close(): Promise<void> {
    await this.queue.onIdle();
    await Promise.all(this.idle.splice(0).map(({ runner }) => runner.close()));
  }
}
