/** One run of `ab` against one freshly started server. */
import { setTimeout } from 'node:timers/promises';
import type { Image } from '../../image/index.js';
import type { Draw } from '../../inject/faults/choices.js';
import type { WebMeasurement } from '../../store/measurements.js';
import { hex } from '../../support/hex.js';
import { type AbRun, type Load, runAb } from './ab.js';
import { withApache } from './apache.js';
import { Checker, TIMEOUT_SECONDS } from './client.js';
import { crashService } from './crash.js';
import { serveOnLoopback } from './forward.js';
import { GuestFailure, type WebGuest } from './guest.js';
import { meterInstructions } from './meter.js';
import type { WebSite } from './site.js';
import { type Usage, watchUsage } from './usage.js';

/** Enough for QEMU to have translated the code, and for Apache to have started its threads. */
const WARM_UP_REQUESTS = 200;

export interface RepetitionJob extends Load {
  site: WebSite;
  body: Buffer;
}

export interface FaultPlan {
  intervalSeconds: number;
  draw: Draw;
  /** Crashes so far. The services take turns across repetitions. */
  count: number;
}

export interface Repetition extends Pick<WebMeasurement, 'values' | 'series'> {
  /** What went wrong in the guest, beside the requests that it cost. */
  problems: string[];
}

type Crash = WebMeasurement['series']['faults'][number];

function combine(warmUp: AbRun, ab: AbRun, checker: Checker, faults: Crash[]): Repetition {
  const failures = { ...ab.failures };
  for (const kind of Object.keys(failures) as (keyof typeof failures)[])
    failures[kind] += warmUp.failures[kind];
  for (const kind of checker.failures) failures[kind]++;
  const { seconds, requestsPerSecond, throughput } = ab;
  return {
    values: {
      requests: ab.completed,
      failed: warmUp.failed + ab.failed + checker.failures.length,
      ...failures,
      checked: ab.checked + checker.checked - checker.failures.length,
      // `ab` writes no table when it gives up.
      silentSeconds: ab.failures.timeout
        ? TIMEOUT_SECONDS
        : throughput.filter((sample) => sample.requestsPerSecond === 0).length,
      seconds,
      requestsPerSecond,
      ...ab.latency,
      ...{ instructionsPerRequest: null, loadedInstructions: null },
      ...{ guestCpu: null, guestAsleep: null, forwarderCpu: null },
    },
    series: {
      throughput: throughput.length ? throughput : [{ second: seconds / 2, requestsPerSecond }],
      faults,
    },
    problems: [],
  };
}

async function warm(port: number, job: RepetitionJob): Promise<[AbRun, Checker]> {
  const checker = new Checker(port, job.site);
  await checker.checkSite();
  return [
    await runAb(port, { ...job, requests: Math.min(job.requests, WARM_UP_REQUESTS) }, job.body),
    checker,
  ];
}

export function repeatOnApache(job: RepetitionJob): Promise<Repetition> {
  return withApache(job.site, async (port) => {
    const [warmUp, checker] = await warm(port, job);
    return combine(warmUp, await runAb(port, job, job.body), checker, []);
  });
}

async function crashUntil(
  done: AbortSignal,
  guest: WebGuest,
  checker: Checker,
  plan: FaultPlan,
  crashes: Crash[],
): Promise<void> {
  const services = guest.image.manifest.components.filter(({ service }) => service);
  const startedAt = performance.now();
  const elapsed = (): number => (performance.now() - startedAt) / 1000;
  for (;;) {
    const wait = plan.intervalSeconds - (elapsed() % plan.intervalSeconds);
    await setTimeout(wait * 1000, undefined, { signal: done }).catch(() => {});
    const service = services[plan.count % services.length];
    if (done.aborted || !service) return;
    const crashing = crashService(guest, service, plan.draw).then((pc) => {
      plan.count++;
      crashes.push({
        second: Number(elapsed().toFixed(2)),
        target: service.name,
        pc: hex(pc),
      });
    });
    await checker.checkDuring(crashing);
  }
}

/** The kernel must have counted the injected faults and no others. */
async function strayFaults(guest: WebGuest, crashes: Crash[]): Promise<string[]> {
  const counts = await guest.faultCounts();
  return guest.image.manifest.components.flatMap(({ id, name }) => {
    const injected = crashes.filter(({ target }) => target === name).length;
    return counts[id] === injected ? [] : [`${name} faulted ${counts[id]} times, with ${injected} injected`];
  });
}

export async function repeatOnGuest(image: Image, job: RepetitionJob, plan?: FaultPlan): Promise<Repetition> {
  const instructionsPerRequest = plan ? null : await meterInstructions(image, job, job.body);
  const { guest, port } = await serveOnLoopback(image);
  try {
    const [warmUp, checker] = await warm(port, job);
    const usageSince = await watchUsage(guest.qemu);
    const [crashes, done] = [[] as Crash[], new AbortController()];
    const loading = runAb(port, job, job.body)
      .finally(() => done.abort())
      .then(async (ab): Promise<[AbRun, Usage]> => [ab, await usageSince(ab.completed)]);
    const watching = (async () => {
      if (plan) await crashUntil(done.signal, guest, checker, plan, crashes);
      await loading;
      await checker.checkSite();
      return strayFaults(guest, crashes);
    })().catch((error: unknown) => {
      if (error instanceof GuestFailure) return [error.message];
      throw error;
    });
    const [[ab, usage], problems] = await Promise.all([loading, watching]);
    const { values, series } = combine(warmUp, ab, checker, crashes);
    return { values: { ...values, ...usage, instructionsPerRequest }, series, problems };
  } finally {
    await guest.close();
  }
}
