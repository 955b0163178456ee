/** `superglue verify`: looks for a sequence of calls whose answers a crash of the service changes. */
import { drawsFor } from '../campaign/planning/random.js';
import { enterStage } from '../support/activity.js';
import { UserError } from '../support/errors.js';
import { type Difference, findFault, SequenceJudge } from './compare.js';
import { CallCoverage } from './coverage.js';
import { CrashPlanner } from './crash-plans.js';
import { SequenceDriver } from './driver.js';
import { type DriverPlan, nameClients } from './driver-image.js';
import { describeDifference, type Finding } from './finding.js';
import { SequenceGenerator } from './generate.js';
import { operationsOf } from './operations.js';
import { ScriptLayout } from './script.js';
import { loadService } from './service.js';
import { shrink } from './shrink.js';

export interface VerifyOptions {
  /** The service, if not the composition's `target`. */
  target?: string;
  /** A variant that recovers. */
  variant: string;
  seed: number;
  sequences: number;
  threads: number;
  clients: number;
}

export const VERIFY_DEFAULTS: VerifyOptions = {
  variant: 'superglue',
  seed: 1,
  sequences: 48,
  threads: 3,
  clients: 2,
};

export interface Verification {
  service: string;
  /** How many sequences were generated, their calls, and the runs in the guest that it took to try them. */
  sequences: number;
  calls: number;
  runs: number;
  /** The shortest sequence that differs, if any does. */
  finding: Finding | null;
  /** Differences that recovery allows, and that were seen. */
  allowed: string[];
  /** What no sequence reached. Empty if there is a finding, since the search then ends early. */
  notExercised: string[];
}

/** Shrinking can stop short of the shortest sequence, so the search goes on a little after the first difference. */
const DIFFERENCES_WANTED = 3;
const SEQUENCES_AFTER_FIRST = 8;
const SHORT_ENOUGH = 3;

/** A repeated call counts twice. A crash inside a call is harder to follow than one between calls. */
const sizeOf = ({ sequence }: Difference): number =>
  sequence.reduce((sum, { repeat, crashInside }) => sum + Math.min(repeat, 2) + (crashInside ? 0.5 : 0), 0);

async function search(
  judge: SequenceJudge,
  coverage: CallCoverage,
  { seed, sequences }: VerifyOptions,
): Promise<{ differences: Difference[]; sequences: number; calls: number }> {
  const generator = new SequenceGenerator(judge.driver, drawsFor(`verify calls ${seed}`));
  const planner = new CrashPlanner(judge, drawsFor(`verify crashes ${seed}`));
  const result = { differences: [] as Difference[], sequences: 0, calls: 0 };
  for (
    let limit = sequences;
    result.sequences < limit && result.differences.length < 2 * DIFFERENCES_WANTED;
  ) {
    enterStage(`trying sequence ${result.sequences + 1} of ${sequences}`);
    const { sequence, run } = await generator.generate(result.sequences++);
    result.calls += sequence.length;
    coverage.add(sequence, run);
    const found =
      findFault(sequence, run) ??
      (await judge.withoutStubs(sequence, run)) ??
      (await planner.firstDifference(sequence, run));
    if (!found) continue;
    // The sequence as it was found is kept too: a remedy that also mends that one is the better remedy.
    result.differences.push(await shrink(found, (candidate) => judge.check(found.kind, candidate)), found);
    if (sizeOf(result.differences.at(-2) as Difference) <= SHORT_ENOUGH) break;
    limit = Math.min(limit, result.sequences + SEQUENCES_AFTER_FIRST);
  }
  return result;
}

export async function verifyService(composition: string, options: VerifyOptions): Promise<Verification> {
  const service = loadService(composition, options.target);
  const { operations, leftOut } = operationsOf(service.model);
  const plan: DriverPlan = {
    service,
    operations,
    layout: new ScriptLayout(operations),
    workers: options.threads,
    clients: nameClients(service, options.clients),
  };
  enterStage('building the images');
  const drivers: SequenceDriver[] = [];
  try {
    // In `base` resource data is not kept, so a service that reads it back may answer otherwise there.
    const variants = service.model.properties.resourceData ? [options.variant] : [options.variant, 'base'];
    for (const variant of variants) drivers.push(await SequenceDriver.build(plan, variant));
    const [driver, base] = drivers as [SequenceDriver, SequenceDriver?];
    const judge = new SequenceJudge(driver, base);
    const coverage = new CallCoverage();
    const { differences, ...counts } = await search(judge, coverage, options);
    const [shortest, ...others] = differences.sort((a, b) => sizeOf(a) - sizeOf(b));
    const gaps = shortest
      ? []
      : [
          ...leftOut,
          ...coverage.gaps(service, operations),
          ...(base ? [] : ['the base variant was not compared, as it keeps no resource data']),
        ];
    if (!shortest && operations.every(({ fn }) => coverage.of(fn.name).successes === 0)) {
      throw new UserError(
        `nothing was verified, as no call of "${service.name}" succeeded:\n  ${gaps.join('\n  ')}\n` +
          'Arguments are drawn from the constants of the IDL file, among other sources: define one that the service accepts',
      );
    }
    return {
      service: service.name,
      ...counts,
      runs: driver.runs + (base?.runs ?? 0),
      finding: shortest ? await describeDifference([shortest, ...others], driver, options.variant) : null,
      allowed: [...judge.allowed].sort(),
      notExercised: gaps,
    };
  } finally {
    await Promise.all(drivers.map((driver) => driver.close()));
  }
}
