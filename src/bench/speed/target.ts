/** A campaign on a user's image under each engine, beside a new QEMU and `gdb -batch` for each fault. */

import { readFileSync } from 'node:fs';
import { type Campaign, loadCampaign } from '../../campaign/load.js';
import { provenanceOf } from '../../campaign/provenance.js';
import { runCampaign } from '../../campaign/run.js';
import {
  type ExternalGolden,
  guestIoOf,
  loadGolden,
  loadProgram,
  prepareExternal,
  settingsOf,
} from '../../inject/external/index.js';
import { formatFlips } from '../../inject/faults/flips.js';
import { sweep } from '../../inject/sweep.js';
import type { PreparedTarget, TargetSpec } from '../../inject/types.js';
import { requireGdb } from '../../qemu/gdb/real-gdb.js';
import type { Experiment } from '../../store/types.js';
import { UserError } from '../../support/errors.js';
import { earlierPasses, runScripted } from './baseline.js';
import { type SpeedMeasurement, type SpeedOptions, type SpeedResult, withScratchStore } from './bundled.js';

/** A script pays for each pass through the fault's address, so it is given faults that need few. */
const MAX_SCRIPTED_PASSES = 16;
const VERDICT_KEYS = ['outcome', 'cause', 'detectionLatency', 'recoveryLatency', 'detail'];

type Timing = Pick<SpeedMeasurement['values'], 'executed' | 'deduced' | 'seconds' | 'differing'> & {
  cpuTicks: number;
};
type SayProgress = (text: string) => void;

export interface TargetSamples extends Pick<SpeedOptions, 'snapshotSamples' | 'coldSamples'> {
  scriptedSamples: number;
  /** GDB's stops move the guest's clock, so with a timer the script runs other experiments than ours. */
  hasTimer?: boolean;
}

/** The processor time of this process and of the children that have ended, in the kernel's ticks. */
function cpuTicksNow(): number {
  const fields = readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1)?.split(' ') ?? [];
  return fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
}

/** Gives a function that tells how much time has passed since. */
function stopwatch(): () => Pick<Timing, 'seconds' | 'cpuTicks'> {
  const [started, ticks] = [performance.now(), cpuTicksNow()];
  return () => ({ seconds: (performance.now() - started) / 1000, cpuTicks: cpuTicksNow() - ticks });
}

function spread<Item>(items: readonly Item[], most: number): Item[] {
  const count = Math.min(most, items.length);
  return Array.from(
    { length: count },
    (_, index) => items[Math.floor(((index + 0.5) * items.length) / count)] as Item,
  );
}

async function timeEngine(
  prepared: PreparedTarget,
  engine: PreparedTarget['engines'][number],
  sample: readonly Experiment[],
  onProgress: SayProgress,
): Promise<Timing> {
  const elapsed = stopwatch();
  const results = await sweep(
    prepared,
    sample.map(({ fault }) => fault),
    engine,
  );
  const spent = elapsed();
  let differing = 0;
  for (const [index, { fault, verdict }] of results.entries()) {
    const [got, wanted] = [verdict, sample[index]?.verdict].map((each) => JSON.stringify(each, VERDICT_KEYS));
    if (got === wanted) continue;
    differing++;
    onProgress(`instruction ${fault.instruction}, ${formatFlips(fault.flips)}: ${got}, against ${wanted}`);
  }
  return { executed: sample.length, deduced: 0, ...spent, differing };
}

/** A script can end a hang only by a time-out, which would make it look slower than it must be. So it is spared those. */
async function timeScript(
  golden: ExternalGolden,
  executed: readonly Experiment[],
  { scriptedSamples, hasTimer }: TargetSamples,
): Promise<Timing> {
  const passes = earlierPasses(golden);
  const passesOf = ({ fault }: Experiment): number => passes[fault.instruction] as number;
  const ending = executed.filter(({ verdict }) => verdict.outcome !== 'hang');
  const near = ending.filter((each) => passesOf(each) <= MAX_SCRIPTED_PASSES);
  const timing = { executed: 0, deduced: 0, seconds: 0, cpuTicks: 0, differing: 0 };
  for (const each of spread(near.length > 0 ? near : ending, scriptedSamples)) {
    const elapsed = stopwatch();
    const outcome = await runScripted(golden, each.fault, passesOf(each));
    if (outcome !== each.verdict.outcome && !hasTimer) timing.differing++;
    if (!outcome) continue;
    const { seconds, cpuTicks } = elapsed();
    timing.seconds += seconds;
    timing.cpuTicks += cpuTicks;
    timing.executed++;
  }
  if (timing.executed === 0)
    throw new UserError('the scripted baseline needs a fault that does not end in a hang');
  return timing;
}

/** The campaign has one target. Its best engine runs all of it, and the others some of the faults that it executed. */
export async function measureTarget(
  campaign: Campaign,
  recipe: TargetSpec,
  samples: TargetSamples,
  onProgress: SayProgress,
): Promise<SpeedMeasurement[]> {
  requireGdb(recipe.settings.arch);
  const prepared = await prepareExternal(recipe);
  const golden = await loadGolden(loadProgram(recipe));
  if (golden.program.markers.includes(undefined) || !golden.program.start?.file) {
    throw new UserError('the scripted baseline needs a start and verdicts that are all symbols');
  }
  const settings = settingsOf(recipe);
  // The script runs QEMU with no plugin, so a corrupted guest would reach the host's files.
  const guestIo = guestIoOf({ ...settings, semihosting: undefined });
  if (settings.semihosting || guestIo.semihosting || guestIo.disks.length > 0)
    throw new UserError('the scripted baseline cannot run a guest with semihosting or a writable disk');
  const [best = 'cold', ...others] = prepared.engines;

  onProgress(`Measuring ${best} on ${recipe.target}: the whole campaign`);
  const { all, spent } = await withScratchStore(async (store) => {
    const elapsed = stopwatch();
    const run = await runCampaign(store, { ...campaign, engine: best }, { jobs: 1 });
    return {
      spent: elapsed(),
      all: store.cells.ofRun(run.id).flatMap(({ id }) => [...store.experiments.ofCell(id)]),
    };
  });
  const executed = all
    .filter((each) => each.executed)
    .sort((a, b) => a.fault.instruction - b.fault.instruction);
  const errors = all.filter(({ verdict }) => verdict.outcome === 'error').length;
  const rows: [string, Timing][] = [
    [best, { executed: executed.length, deduced: all.length - executed.length, ...spent, differing: errors }],
  ];
  // The script comes next, so that the host is as busy for it as it was for the best engine.
  onProgress(`Measuring scripted on ${recipe.target}`);
  const baseline = await timeScript(golden, executed, samples);
  for (const engine of others) {
    onProgress(`Measuring ${engine} on ${recipe.target}`);
    const sample = spread(executed, engine === 'cold' ? samples.coldSamples : samples.snapshotSamples);
    rows.unshift([engine, await timeEngine(prepared, engine, sample, onProgress)]);
  }
  rows.unshift(['scripted', baseline]);

  return rows.map(([engine, { differing, cpuTicks, ...timing }]) => {
    const executedPerSecond = timing.executed / timing.seconds;
    return {
      metric: 'speed',
      labels: {
        guest: recipe.target,
        engine,
        jobs: '1',
        pruning: engine === best && campaign.prune ? 'on' : 'off',
      },
      values: {
        ...timing,
        executedPerSecond,
        timesBaseline: (executedPerSecond * baseline.seconds) / baseline.executed,
        timesBaselineByCpu:
          (timing.executed * baseline.cpuTicks) / (baseline.executed * Math.max(cpuTicks, 1)),
        differing,
      },
    };
  });
}

export async function measureTargetSpeed(
  file: string,
  { snapshotSamples, coldSamples }: SpeedOptions,
  onProgress: SayProgress,
): Promise<SpeedResult> {
  const campaign = loadCampaign(file, { models: ['single-bit'] });
  const [target, ...others] = campaign.targets;
  if (!target || target.hasVariants || others.length > 0)
    throw new UserError(`${file} must have one target, an image of your own`);
  const recipe = await target.recipe('base');
  const samples = { snapshotSamples, coldSamples, scriptedSamples: coldSamples };
  const measurements = await measureTarget(campaign, recipe, samples, onProgress);
  const settings = { campaign: campaign.name, snapshotSamples, coldSamples };
  const provenance = await provenanceOf([recipe]);
  return { run: { kind: 'speed', name: 'speed', seed: campaign.seed, settings, provenance }, measurements };
}
