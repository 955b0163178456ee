/**
 * Bounds every wait for QEMU, and tells a frozen QEMU from a slow one. A QEMU that is working, or is waiting
 * its turn on a busy host, is slow. What the watchdog finds never becomes a guest's verdict.
 */
import { InfrastructureError, UserError } from '../support/errors.js';
import type { GdbLink } from './gdb/link.js';
import { type ProcessState, readProcessState } from './process-state.js';
import type { Qmp } from './qmp.js';

export interface Patience {
  /** How long QEMU may leave a request unanswered while it does nothing. */
  patienceSeconds?: number;
  /** How long the guest may run without a stop. Time spent waiting for the host's processors counts little. */
  runLimitSeconds?: number;
}

/** QEMU was given up for taking too long. That says nothing of the guest or its board. */
export class QemuStall extends InfrastructureError {}

/** What the watchdog sees once a second. */
export interface ProcessObservation extends ProcessState {
  /** Identifies the oldest request that QEMU should answer at once. Undefined if there is none. */
  unanswered: string | undefined;
  /** Identifies the stretch for which the guest has been left to run. Undefined if it is stopped. */
  running: number | undefined;
}

const DEFAULT_PATIENCE_SECONDS = 15;
/** A QEMU that is working gets this many times the patience for one request, such as saving a large machine. */
const WORK_FACTOR = 40;
const RUN_FACTOR = 240;
/** What a second counts as when QEMU spent it waiting for a processor or a disk. */
const STARVED_SECOND = 0.05;

/** SUPERGLUE_PATIENCE_SECONDS scales all the limits, for a very slow host or a very long boot. */
function defaultPatience(): number {
  const text = process.env.SUPERGLUE_PATIENCE_SECONDS?.trim();
  if (!text) return DEFAULT_PATIENCE_SECONDS;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new UserError(`SUPERGLUE_PATIENCE_SECONDS must be a whole number above 0, not "${text}"`);
}

/** Adds up amounts for as long as they come with the same key, other than undefined. */
function runningTotal(): (key: unknown, amount: number) => number {
  let last: unknown;
  let total = 0;
  return (key, amount) => {
    total = key !== undefined && key === last ? total + amount : 0;
    last = key;
    return total;
  };
}

/** Makes a function that takes one observation a second, and gives a complaint once QEMU must be given up. */
export function judgeOfWaits({
  patienceSeconds = defaultPatience(),
  runLimitSeconds = RUN_FACTOR * patienceSeconds,
}: Patience): (seen: ProcessObservation) => string | undefined {
  const workLimit = WORK_FACTOR * patienceSeconds;
  const [lifeless, waited, ran] = [runningTotal(), runningTotal(), runningTotal()];
  let before = 0;
  return ({ processorSeconds, wantsToRun, unanswered, running }) => {
    const used = processorSeconds - before;
    before = processorSeconds;
    const counted = wantsToRun ? Math.min(1, Math.max(used, STARVED_SECOND)) : 1;
    if (lifeless(wantsToRun || used > 0 ? undefined : unanswered, 1) >= patienceSeconds) {
      return `QEMU froze: no sign of life for ${patienceSeconds} seconds`;
    }
    const advice = 'If it needs longer, raise SUPERGLUE_PATIENCE_SECONDS';
    if (waited(unanswered, counted) >= workLimit) {
      return `QEMU worked on one request for ${workLimit} seconds without answering. ${advice}`;
    }
    if (ran(running, counted) >= runLimitSeconds) {
      return `the guest ran for ${runLimitSeconds} seconds without a stop. ${advice}`;
    }
    return undefined;
  };
}

interface Watched {
  pid: number | undefined;
  link: GdbLink;
  qmp: Qmp | undefined;
}

/** It counts its own ticks and never reads the clock, so a suspended runner does not take its pause for QEMU's. */
export function watchForFreezes(
  { pid, link, qmp }: Watched,
  judge: ReturnType<typeof judgeOfWaits>,
  fail: (error: InfrastructureError) => void,
): NodeJS.Timeout {
  let lastRequest: number | undefined;
  /** The request during which QEMU said that the guest is not running, so that a stop reply is due. */
  let stoppedDuring: number | undefined;
  return setInterval(() => {
    const request = link.replies.oldest;
    const running = link.isRunningFreely && request !== stoppedDuring ? request : undefined;
    let unanswered: string | undefined;
    if (request !== undefined && running === undefined) unanswered = `gdb ${request}`;
    else if (qmp?.replies.oldest !== undefined) unanswered = `qmp ${qmp.replies.oldest}`;
    const state = readProcessState(pid);
    // Without QMP the guest never sleeps, so a QEMU that does nothing is frozen even while the guest runs.
    if (!qmp && running !== undefined && !state.wantsToRun) unanswered = `gdb ${request}`;
    const complaint = judge({ ...state, unanswered, running });
    if (complaint) fail(new QemuStall(complaint));
    // A guest may sleep for long, so QEMU is asked for a sign of life once a run has lasted a second.
    else if (qmp && running !== undefined && request === lastRequest && unanswered === undefined) {
      qmp.execute<{ running: boolean }>('query-status').then(
        (status) => {
          if (!status.running) stoppedDuring = request;
        },
        () => {},
      );
    }
    lastRequest = request;
  }, 1000).unref();
}
