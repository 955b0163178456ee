/** Where the time of a repetition went, which shows whether the guest was the bottleneck. */
import { readFile } from 'node:fs/promises';
import type { Qemu } from '../../qemu/process.js';
import type { WebMeasurement } from '../../store/measurements.js';

export type Usage = Pick<
  WebMeasurement['values'],
  'loadedInstructions' | 'guestCpu' | 'guestAsleep' | 'forwarderCpu'
>;

/** Milliseconds on a processor and in the queue for one. NaN on a Linux built without these counts. */
async function schedulerTimes(
  pid: number | undefined,
  thread: number | undefined,
): Promise<{ running: number; queued: number }> {
  const [running, queued] = (
    await readFile(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').catch(() => '?')
  ).split(' ');
  return { running: Number(running) / 1e6, queued: Number(queued) / 1e6 };
}

/** The guest has one thread of QEMU. The first thread runs the user-mode network and the card. */
export async function watchUsage(qemu: Qemu): Promise<(requests: number) => Promise<Usage>> {
  const [cpu] = await qemu.qmp.execute<{ 'thread-id': number }[]>('query-cpus-fast');
  const sample = async () => ({
    instructions: await qemu.instructionCount(),
    guest: await schedulerTimes(qemu.pid, cpu?.['thread-id']),
    forwarder: await schedulerTimes(qemu.pid, qemu.pid),
    at: performance.now(),
  });
  const before = await sample();
  return async (requests) => {
    const after = await sample();
    const elapsed = after.at - before.at;
    const share = (time: number): number | null => (time >= 0 ? time / elapsed : null);
    const running = after.guest.running - before.guest.running;
    return {
      loadedInstructions: requests ? (after.instructions - before.instructions) / requests : null,
      guestCpu: share(running),
      guestAsleep: share(Math.max(0, elapsed - running - (after.guest.queued - before.guest.queued))),
      forwarderCpu: share(after.forwarder.running - before.forwarder.running),
    };
  };
}
