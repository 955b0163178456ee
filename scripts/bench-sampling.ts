/**
 * What `sampling: live` gains on one cell. It runs every fault once, then draws many samples of each kind and
 * looks their verdicts up. Usage: npx tsx scripts/bench-sampling.ts CAMPAIGN MODEL [SAMPLES]
 */
import { join } from 'node:path';
import { spread } from '../src/analysis/means.js';
import { type Row, summarizeCell } from '../src/analysis/rates.js';
import { loadCampaign } from '../src/campaign/load.js';
import { planCell, SAMPLINGS } from '../src/campaign/planning/plan.js';
import { runCampaign } from '../src/campaign/run.js';
import { formatFlips } from '../src/inject/faults/flips.js';
import { prepareTarget } from '../src/inject/prepare.js';
import { type Model, type PreparedTarget, UNDETECTED, type Verdict } from '../src/inject/types.js';
import { withStore } from '../src/store/store.js';
import type { Cell } from '../src/store/types.js';
import { withTempFolder } from '../src/support/temp-folder.js';

const SEEDS = 1000;

const [file = '', name = 'memory-bit', size = '500'] = process.argv.slice(2);
const model = name as Model;
const campaign = loadCampaign(file, { models: [model], samples: 'all' });
let prepared!: PreparedTarget;
/** By the flips and the last instruction of each live class. */
const verdicts = new Map<string, Verdict>();

const [cell, exact] = await withTempFolder('sampling', (folder) =>
  withStore(join(folder, 'all.db'), 'write', async (store): Promise<[Cell, Row]> => {
    const run = await runCampaign(store, campaign, {
      jobs: 1,
      prepare: async (recipe) => (prepared ??= await prepareTarget(recipe)),
    });
    const [first] = store.cells.ofRun(run.id) as [Cell];
    for (const { fault, verdict, executed } of store.experiments.ofCell(first.id))
      if (executed) verdicts.set(`${formatFlips(fault.flips)} ${fault.instruction}`, verdict);
    return [first, summarizeCell(first, store.cells.tallies(first.id))];
  }),
);
console.log(`${exact.failures} of ${exact.space} points fail; ${exact.executed} experiments count them all`);

for (const sampling of SAMPLINGS) {
  const rows = Array.from({ length: SEEDS }, (_, seed) => {
    const plan = planCell(prepared, model, { ...campaign, sampling, seed, samples: Number(size) });
    const tallies = Array.from(plan.experiments(), ({ fault, weight, dead, sameAs }) => {
      const last = Math.min(...fault.flips.map((flip) => prepared.classOf(fault.instruction, flip).last));
      const verdict = dead ? UNDETECTED : (verdicts.get(`${formatFlips(fault.flips)} ${last}`) as Verdict);
      return { ...verdict, weight, rows: 1, executed: Number(!dead && !sameAs) };
    });
    return summarizeCell(
      { ...cell, exhaustive: plan.exhaustive, planned: plan.weight, dead: plan.dead },
      tallies,
    );
  });
  const covering = rows.filter(
    ({ extrapolatedFailuresInterval: range }) =>
      range && range.low <= exact.failures && exact.failures <= range.high,
  );
  const { mean, deviation } = spread(rows.map((row) => row.extrapolatedFailures ?? 0));
  const executed = spread(rows.map((row) => row.executed)).mean;
  console.log(
    `${sampling}: mean ${mean.toFixed(0)}, standard deviation ${deviation?.toFixed(0)}, ${executed.toFixed(0)} executed, ` +
      `${covering.length} of ${SEEDS} intervals cover the exact count`,
  );
}
