import type { Qemu } from '../../../qemu/process.js';

const POLL_MILLISECONDS = 300;

/**
 * A faulty kernel can destroy the code or the tables that enforce its own budget. So the runner counts too, and
 * interrupts the guest once it has run more than `limit` instructions. The host's clock only decides when it looks.
 * Gives 'runaway' in that case, and otherwise what `running` gave.
 */
export async function unlessRunaway<Stop>(
  qemu: Qemu,
  limit: number,
  running: Promise<Stop>,
): Promise<Stop | 'runaway'> {
  const ended = running.then(
    () => true,
    () => true,
  );
  let first: number | undefined;
  for (;;) {
    let timer: NodeJS.Timeout | undefined;
    const due = new Promise<false>((resolve) => {
      timer = setTimeout(resolve, POLL_MILLISECONDS, false);
    });
    const hasEnded = await Promise.race([ended, due]);
    clearTimeout(timer);
    if (hasEnded) return running;
    const count = await qemu.instructionCount();
    first ??= count;
    if (count - first > limit) break;
  }
  qemu.gdb.interrupt();
  await running;
  return 'runaway';
}
