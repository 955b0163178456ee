import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execaNode, type ResultPromise } from 'execa';
import { InfrastructureError, UserError } from '../../support/errors.js';
import type { Batch, BatchResult, BatchRunner } from './executor.js';
import { ATTEMPTS } from './job.js';

type SentError = Pick<NodeJS.ErrnoException, 'name' | 'message' | 'stack' | 'code'>;

export type JobReply = { result: BatchResult } | { error: SentError };

const MAIN: string = fileURLToPath(new URL(`./job-main${extname(import.meta.url)}`, import.meta.url));

const OPTIONS = { ipc: true, stdio: ['ignore', 'ignore', 'inherit'], buffer: false, reject: false } as const;

type Child = ResultPromise<typeof OPTIONS & { nodeOptions: string[] }>;

function start(): Child {
  // Only the loader of a run from source is passed on: the flags of `node -e` or `--inspect` would misfire.
  const nodeOptions = MAIN.endsWith('.ts') ? ['--import', import.meta.resolve('tsx')] : [];
  return execaNode(MAIN, { ...OPTIONS, nodeOptions });
}

function revive({ name, message, stack, code }: SentError): Error {
  const Kind = [UserError, InfrastructureError].find((kind) => kind.name === name) ?? Error;
  return Object.assign(new Kind(message), { stack, code });
}

/** A Job in a process of its own. The runner's half of an experiment is CPU work, which one thread cannot do for many jobs. */
export class JobProcess implements BatchRunner {
  private child: Child | undefined;

  async run(batch: Batch): Promise<BatchResult> {
    for (let attempt = 1; ; attempt++) {
      this.child ??= start();
      const { child } = this;
      const reply = await Promise.all([child.getOneMessage(), child.sendMessage(batch as never)]).then(
        ([message]) => message as unknown as JobReply,
        () => undefined,
      );
      if (reply && 'result' in reply) return reply.result;
      if (reply) throw revive(reply.error);
      this.child = undefined;
      child.kill('SIGKILL');
      const { shortMessage } = await child;
      if (attempt === ATTEMPTS) throw new InfrastructureError(`a job's process keeps dying: ${shortMessage}`);
    }
  }

  async close(): Promise<void> {
    const { child } = this;
    this.child = undefined;
    await child?.sendMessage(null).catch(() => child.kill('SIGKILL'));
    await child;
  }
}
