/**
 * A guest whose exception vector cannot be fetched takes exceptions for ever. It executes nothing, so no
 * instruction budget ends it, and its clock stands still.
 */
import type { Qemu } from './process.js';

const POLL_MS = 4;
/** Far more than any chain of nested exceptions prints. */
const LINES_OF_PROOF = 1000;

/**
 * Watches a running guest and interrupts it if it is in such a loop. Host time only decides when to look:
 * the proof is a long run of exceptions in QEMU's log with no instruction among them.
 * The function that it gives ends the watch, and tells whether it found one.
 */
export function watchForTrapLoop(qemu: Qemu, progress: () => bigint): () => Promise<boolean> {
  let seen: bigint | undefined;
  let lines = 0;
  let found = false;
  let logging = false;
  let switched: Promise<unknown> | undefined;
  const log = (on: boolean): void => {
    if (on === logging) return;
    logging = on;
    qemu.onLog = (bytes) => {
      lines += bytes.toString('latin1').split('\n').length - 1;
      if (lines >= LINES_OF_PROOF) look();
    };
    // A failure shows in the wait for the guest's stop.
    switched = qemu.qmp
      .execute('human-monitor-command', { 'command-line': on ? 'log int' : 'log none' })
      .catch(() => {});
  };
  let watching = true;
  const look = (): void => {
    if (found || !watching) return;
    const now = progress();
    if (now !== seen) lines = 0;
    found = lines >= LINES_OF_PROOF;
    log(now === seen && !found);
    seen = now;
    if (found) qemu.gdb.interrupt();
  };
  const timer = setInterval(look, POLL_MS);
  return async () => {
    watching = false;
    clearInterval(timer);
    if (!switched) return false;
    log(false);
    await switched;
    await qemu.drain();
    qemu.onLog = undefined;
    return found;
  };
}
