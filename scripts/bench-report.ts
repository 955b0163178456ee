/** Times each report format on a million made-up experiments, of which three in five fail. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { drawsFor } from '../src/campaign/planning/random.js';
import { OUTCOMES } from '../src/inject/types.js';
import { REPORT_FORMATS, renderRun } from '../src/report/index.js';
import { Store } from '../src/store/store.js';
import type { NewExperiment } from '../src/store/types.js';

const CELLS = 10;
const SAMPLES = 100_000;
const INSTRUCTIONS = 5000;
const draw: (bound: number) => number = drawsFor('bench-report');

function madeUp(_: unknown, sequence: number): NewExperiment {
  const instruction = Math.floor((sequence * INSTRUCTIONS) / SAMPLES);
  return {
    sequence,
    fault: { model: 'single-bit', instruction, flips: [{ location: `r${draw(8)}`, bit: draw(32) }] },
    site: {
      pc: `0x${instruction.toString(16)}`,
      function: `f${instruction >> 5}`,
      file: 'a.c',
      line: instruction >> 2,
    },
    weight: 1,
    executed: true,
    verdict: {
      outcome: OUTCOMES[draw(5)] ?? 'error',
      cause: `cause-${draw(4)}`,
      detectionLatency: draw(5000),
      recoveryLatency: draw(9000),
      detail: 'serial text '.repeat(draw(12)),
    },
  };
}

const folder: string = mkdtempSync(join(tmpdir(), 'superglue-bench-'));
const store: Store = new Store(join(folder, 'million.db'), 'write');
try {
  const run = store.runs.create({ kind: 'campaign', name: 'million', seed: 1, settings: {}, provenance: {} });
  for (let index = 0; index < CELLS; index++) {
    const cell = store.cells.add(run.id, {
      recipe: { kind: 'external', target: `target-${index}`, variant: 'base', files: {}, settings: {} },
      model: 'single-bit',
      exhaustive: false,
      instructions: INSTRUCTIONS,
      space: INSTRUCTIONS * 256,
      planned: SAMPLES,
      engine: 'warm',
    });
    store.experiments.add(cell.id, Array.from({ length: SAMPLES }, madeUp));
  }
  for (const format of REPORT_FORMATS) {
    const started = performance.now();
    const megabytes = Buffer.byteLength(renderRun(store, run, format)) / 1e6;
    console.log(
      `${format}: ${((performance.now() - started) / 1000).toFixed(2)} s, ${megabytes.toFixed(2)} MB`,
    );
  }
} finally {
  store.close();
  rmSync(folder, { recursive: true });
}
