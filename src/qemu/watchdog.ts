/** Tells a frozen QEMU from a guest that runs for long. Neither ever becomes a verdict. */
import { readFileSync } from 'node:fs';
import { InfrastructureError } from '../support/errors.js';
import type { GdbLink } from './gdb-link.js';
import type { Qmp } from './qmp.js';

export interface Patience {
  /** How long QEMU may show no sign of life before it counts as frozen. */
  patienceSeconds?: number;
  /** How long the guest may run without a stop before QEMU is given up. By default, for ever. */
  runLimitSeconds?: number;
}

interface Watched {
  pid: number | undefined;
  link: GdbLink;
  qmp: Qmp | undefined;
}

const DEFAULT_PATIENCE_SECONDS = 15;

/** Counts the calls in a row that were given one value, other than undefined. */
function streak(): (value: unknown) => number {
  let last: unknown;
  let length = 0;
  return (value) => {
    length = value !== undefined && value === last ? length + 1 : 0;
    last = value;
    return length;
  };
}

/** The fields utime and stime, which follow the name in brackets. */
function processorTime(pid: number | undefined): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ').at(-1)?.split(' ').slice(11, 13).join();
  } catch {
    return undefined;
  }
}

/** It counts its own ticks and never reads the clock, so a suspended runner does not take its pause for QEMU's. */
export function watchForFreezes(
  { pid, link, qmp }: Watched,
  { patienceSeconds = DEFAULT_PATIENCE_SECONDS, runLimitSeconds = Infinity }: Patience,
  fail: (error: InfrastructureError) => void,
): NodeJS.Timeout {
  const [waited, lifeless] = [streak(), streak()];
  return setInterval(() => {
    const seconds = waited(link.replies.oldest);
    if (seconds > 0 && qmp && qmp.replies.oldest === undefined) qmp.execute('query-status').catch(() => {});
    const sign = qmp ? qmp.replies.oldest : seconds > 0 ? processorTime(pid) : undefined;
    if (lifeless(sign) >= patienceSeconds) {
      fail(new InfrastructureError(`QEMU froze: no sign of life for ${patienceSeconds} seconds`));
    } else if (seconds >= runLimitSeconds) {
      fail(new InfrastructureError(`the guest ran for ${runLimitSeconds} seconds without a stop`));
    }
  }, 1000).unref();
}
