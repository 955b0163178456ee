/** The paper's single-bit campaign under each engine: how fast, and whether any verdict differs. */

import { join } from 'node:path';
import { type Campaign, loadCampaign } from '../../campaign/load.js';
import { prepareCells } from '../../campaign/planning/prepare.js';
import { provenanceOf } from '../../campaign/provenance.js';
import { runCampaign } from '../../campaign/run.js';
import type { Variant } from '../../image/index.js';
import { formatFlips } from '../../inject/faults/flips.js';
import { prepareTarget } from '../../inject/prepare.js';
import type { Engine } from '../../inject/types.js';
import { requireGdb } from '../../qemu/gdb/real-gdb.js';
import type { Measurement } from '../../store/measurements.js';
import { type Store, withStore } from '../../store/store.js';
import type { NewRun } from '../../store/types.js';
import { UserError } from '../../support/errors.js';
import { withTempFolder } from '../../support/temp-folder.js';
import { prepareScripted } from './baseline.js';

const DIFFERENCES_SHOWN = 10;
/** Enough to time the baseline, so that a long check of `cold` need not wait for it too. */
export const MAX_SCRIPTED_SAMPLES = 10;

export interface SpeedOptions {
  /** For each target and variant: under `warm`, under `snapshot`, and under `cold` and the baseline. */
  samples: number;
  snapshotSamples: number;
  coldSamples: number;
  /** Of the row that shows scaling. */
  jobs: number;
  targets?: string[];
  variants?: Variant[];
}

export interface SpeedMeasurement extends Measurement {
  metric: 'speed';
  labels: { guest: string; engine: string; jobs: string; pruning: 'on' | 'off' };
  values: {
    executed: number;
    deduced: number;
    /** Of a whole run: planning, starting each QEMU, injecting and storing. */
    seconds: number;
    executedPerSecond: number;
    /** Executed experiments a second, over the scripted baseline's. Deduced ones do not count. */
    timesBaseline: number;
    /** The same by processor time, the runner's and all its children's, which a busy host upsets less. Not for the bundled guest. */
    timesBaselineByCpu?: number;
    /** Errors, and verdicts unlike those of the fastest engine in outcome, cause, latency or detail. */
    differing: number;
  };
}

export interface SpeedResult {
  run: NewRun & { kind: 'speed' };
  measurements: SpeedMeasurement[];
}

interface SpeedRow {
  engine: Exclude<Engine, 'auto'> | 'scripted';
  samples: number;
  jobs: number;
  prune: boolean;
}

/** A smaller sample is the start of a larger one, so every row's faults are among the first row's. */
function rowsOf({ samples, snapshotSamples, coldSamples, jobs }: SpeedOptions): SpeedRow[] {
  const plain = { jobs: 1, prune: false };
  return [
    { engine: 'warm', samples, jobs: 1, prune: true },
    ...(jobs > 1 ? [{ engine: 'warm', samples, jobs, prune: false } as const] : []),
    { engine: 'warm', samples, ...plain },
    { engine: 'snapshot', samples: Math.min(samples, snapshotSamples), ...plain },
    { engine: 'cold', samples: Math.min(samples, coldSamples), ...plain },
    { engine: 'scripted', samples: Math.min(samples, coldSamples, MAX_SCRIPTED_SAMPLES), ...plain },
  ];
}

async function measure(
  store: Store,
  campaign: Campaign,
  { engine, samples, jobs, prune }: SpeedRow,
  reference: Map<string, string>,
  onDifference: (text: string) => void,
): Promise<Omit<SpeedMeasurement['values'], 'timesBaseline'>> {
  const scripted = engine === 'scripted';
  const started = performance.now();
  const run = await runCampaign(
    store,
    { ...campaign, samples, prune, engine: scripted ? 'cold' : engine },
    { jobs, ...(scripted && { prepare: prepareScripted }) },
  );
  const seconds = (performance.now() - started) / 1000;

  const counts = { executed: 0, deduced: 0 };
  const expected = (key: string, first: string): string | undefined =>
    (reference.has(key) ? reference : reference.set(key, first)).get(key);
  let differing = 0;
  for (const { id, target, variant, imageHash } of store.cells.ofRun(run.id)) {
    const image = `${target} (${variant})`;
    if (expected(image, imageHash) !== imageHash) {
      throw new UserError(`the sources of ${image} changed during the benchmark`);
    }
    for (const { fault, verdict, executed } of store.experiments.ofCell(id)) {
      const name = `${image}, instruction ${fault.instruction}, ${formatFlips(fault.flips)}`;
      const got = JSON.stringify(verdict);
      if (expected(name, got) !== got || verdict.outcome === 'error') {
        if (differing++ < DIFFERENCES_SHOWN) onDifference(`${name}: ${got}, against ${reference.get(name)}`);
      }
      counts[executed ? 'executed' : 'deduced']++;
    }
  }
  return { ...counts, seconds, executedPerSecond: counts.executed / seconds, differing };
}

/** The campaigns go to a database of their own, which is then removed. */
export function withScratchStore<Result>(action: (store: Store) => Promise<Result>): Promise<Result> {
  return withTempFolder('speed', (folder) => withStore(join(folder, 'speed.db'), 'write', action));
}

export async function measureSpeed(
  options: SpeedOptions,
  onProgress: (text: string) => void,
): Promise<SpeedResult> {
  requireGdb();
  const { targets, variants, jobs } = options;
  const campaign = loadCampaign('paper', { targets, variants, models: ['single-bit'] });
  // Every row needs the images and their golden runs, so no row is charged for filling the cache.
  onProgress('Building images and making golden runs');
  const cells = await prepareCells(campaign, prepareTarget, jobs, new AbortController().signal);

  const reference = new Map<string, string>();
  const results = await withScratchStore(async (store) => {
    const measured = [];
    for (const row of rowsOf(options)) {
      onProgress(`Measuring ${row.engine}: ${row.samples * cells.length} faults, ${row.jobs} at once`);
      measured.unshift({ row, values: await measure(store, campaign, row, reference, onProgress) });
    }
    return measured;
  });
  const baseline = results[0]?.values.executedPerSecond ?? Number.NaN;
  return {
    run: {
      kind: 'speed',
      name: 'speed',
      seed: campaign.seed,
      settings: {
        ...options,
        targets: campaign.targets.map(({ name }) => name),
        variants: campaign.variants,
      },
      provenance: await provenanceOf(cells.map(({ prepared }) => prepared.recipe)),
    },
    measurements: results.map(({ row, values: { differing, ...values } }) => ({
      metric: 'speed',
      labels: {
        guest: 'bundled',
        engine: row.engine,
        jobs: String(row.jobs),
        pruning: row.prune ? 'on' : 'off',
      },
      values: { ...values, timesBaseline: values.executedPerSecond / baseline, differing },
    })),
  };
}
