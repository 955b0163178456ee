/** Made-up runs, for testing what is done with results without running a guest. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import type { Model, Outcome } from '../../src/inject/types.js';
import { WEB_FAILURES } from '../../src/store/measurements.js';
import { Store } from '../../src/store/store.js';

/** Gives paths in a folder that goes when the test file ends. */
export function scratchPaths() {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  let next = 0;
  return (name = `${next++}.db`) => join(folder, name);
}

/** Gives empty stores that close when the test file ends. */
export function scratchStores() {
  const path = scratchPaths();
  const stores: Store[] = [];
  afterAll(() => {
    for (const store of stores) store.close();
  });
  return (name?: string) => stores[stores.push(new Store(path(name), 'write')) - 1];
}

export function newRun(kind = 'campaign', name = kind) {
  return { kind, name, seed: 1, settings: { name }, provenance: { qemu: '7.2' } };
}

export function experiment(sequence: number, outcome: Outcome, more = {}) {
  const instruction = sequence % 50;
  return {
    sequence,
    fault: {
      model: 'single-bit',
      instruction,
      flips: [{ location: ['eax', 'ebx', 'esp'][sequence % 3], bit: sequence % 32 }],
    },
    site: {
      pc: `0x${(4096 + instruction).toString(16)}`,
      function: 'take',
      file: 'lock.c',
      line: 10 + instruction,
    },
    weight: 1,
    executed: true,
    verdict: {
      outcome,
      cause: `some-${outcome}`,
      detectionLatency: 1 + (sequence % 10),
      recoveryLatency: 500,
    },
    ...more,
  };
}

export interface CellSketch {
  target?: string;
  variant?: string;
  model?: Model;
  exhaustive?: boolean;
  space?: number;
  planned?: number;
  files?: object;
  /** Cells with different values have different image hashes. */
  image?: unknown;
  dead?: number;
  ending?: object;
  counts?: Partial<Record<Outcome, number>>;
  experiments?: ReturnType<typeof experiment>[];
}

export function addCell(store: Store, runId: number, sketch: CellSketch = {}) {
  const {
    target = 'lock',
    variant = 'superglue',
    model = 'single-bit',
    exhaustive = false,
    files = {},
  } = sketch;
  const experiments =
    sketch.experiments ??
    Object.entries(sketch.counts ?? {})
      .flatMap(([outcome, count]) => Array(count).fill(outcome))
      .map((outcome, sequence) => experiment(sequence, outcome));
  const weight = experiments.reduce((total, { weight }) => total + weight, 0);
  const cell = store.cells.add(runId, {
    recipe: { kind: 'system', target, variant, files, settings: { image: sketch.image } },
    model,
    exhaustive,
    instructions: 50,
    space: sketch.space ?? (exhaustive ? weight : 12_800),
    planned: sketch.planned ?? weight,
    engine: 'warm',
    dead: sketch.dead,
    ending: sketch.ending,
  });
  store.experiments.add(cell.id, experiments);
  return cell;
}

export function addCampaign(store: Store, cells: CellSketch[], name = 'campaign', seed = 1) {
  const run = store.runs.create({ ...newRun('campaign', name), seed });
  for (const cell of cells) addCell(store, run.id, cell);
  store.runs.setStatus(run.id, 'complete');
  return store.runs.get(run.id);
}

export function addMicro(store: Store, generatedCall = 104, name = 'lock') {
  const cost = (metric: string, variant: string, mean: number) => ({
    metric,
    labels: { interface: name, variant },
    values: { mean, deviation: 3, samples: 100 },
  });
  return store.runs.saveBenchmark(newRun('micro'), [
    cost('call', 'base', 80),
    cost('call', 'c3', 100),
    cost('call', 'superglue', generatedCall),
    cost('tracking', 'c3', 20),
    cost('tracking', 'superglue', generatedCall - 80),
    cost('recovery', 'c3', 300),
    cost('recovery', 'superglue', 290),
    {
      metric: 'lines',
      labels: { interface: name },
      values: { idl: 20, generated: 300, c3: 150, service: 4 },
    },
  ]);
}

/** The host drifts by 30% over the repetitions, and `superglue` runs at `speed` times `base`. */
export function addWeb(
  store: Store,
  { speed = 0.98, repetitions = 4, failed = 0, drift = 0.1, without = '' } = {},
) {
  const measurements = Array.from({ length: repetitions }, (_, repetition) =>
    [
      ['base', 'none', 1],
      ['superglue', 'none', speed + (repetition % 2) / 500],
      ['superglue', 'fail-stop', speed - 0.01 - (repetition % 2) / 500],
      ['apache', 'none', 9],
    ].map(([variant, faults, factor]) => {
      const requestsPerSecond = 1000 * (1 + drift * repetition) * factor;
      const lost = faults !== 'none' && repetition === 1 ? failed : 0;
      return {
        metric: 'web',
        labels: {
          variant,
          faults,
          platform: variant === 'apache' ? 'native' : 'emulated',
          repetition: `${repetition + 1}`,
        },
        values: {
          ...Object.fromEntries(WEB_FAILURES.map((kind) => [kind, kind === 'length' ? lost : 0])),
          ...{ requests: 5000, failed: lost, seconds: 5, requestsPerSecond, p50: 4, p90: 6, p99: 9, max: 20 },
          instructionsPerRequest: variant === 'apache' ? null : 20_000 + repetition,
          ...{ checked: 5000 - lost, silentSeconds: 0, loadedInstructions: null },
          ...{ guestCpu: null, guestAsleep: null, forwarderCpu: null },
        },
        series: {
          throughput: [1, 2, 3, 4, 5].map((second) => ({ second, requestsPerSecond })),
          faults: faults === 'none' ? [] : [{ second: 2.5, target: 'fs' }],
        },
      };
    }),
  );
  return store.runs.saveBenchmark(
    newRun('web'),
    measurements.flat().filter(({ labels }) => labels.variant !== without),
  );
}
