/** The program of a JobProcess: runs each batch that its parent sends, until it sends null or dies. */
import { getEachMessage, sendMessage } from 'execa';
import { prepareTarget } from '../../inject/prepare.js';
import type { Batch } from './executor.js';
import { Job } from './job.js';
import type { JobReply } from './job-process.js';

// A terminal or a batch system signals the whole group. It is for the parent to decide when to stop.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
process.on('disconnect', () => process.exit());

const job = new Job(prepareTarget);
for await (const batch of getEachMessage()) {
  if (batch === null) break;
  const reply: JobReply = await job.run(batch as unknown as Batch).then(
    (result) => ({ result }),
    ({ name, message, stack, code }: NodeJS.ErrnoException) => ({ error: { name, message, stack, code } }),
  );
  await sendMessage(reply as never).catch(() => process.exit());
}
await job.close();
process.exit();
