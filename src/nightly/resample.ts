/** Takes a fresh sample of a stored cell, from the database's own copy of its image. */
import { join } from 'node:path';
import { obstacleIn } from '../analysis/compare-cells.js';
import type { Row } from '../analysis/rates.js';
import { CAMPAIGN_LIMITS } from '../campaign/limits.js';
import type { Campaign } from '../campaign/load.js';
import { drawsFor, MAX_BOUND } from '../campaign/planning/random.js';
import { type RunOptions, runCampaign } from '../campaign/run.js';
import type { Variant } from '../image/index.js';
import type { StoredCell } from '../report/compare/details.js';
import { rowsOf } from '../report/data.js';
import { cellName, count } from '../report/format.js';
import { withStore } from '../store/store.js';
import { UserError } from '../support/errors.js';
import { withTempFolder } from '../support/temp-folder.js';

/** Undefined if the sample cannot be pooled with the cell's own. Only its counts are kept, and no experiment. */
export async function resample(
  { store, cell }: StoredCell,
  wanted: number,
  options: RunOptions,
): Promise<Row | undefined> {
  const { id, settings, seed } = store.runs.get(cell.runId);
  const samples = Math.min(wanted, CAMPAIGN_LIMITS.samples);
  const campaign: Campaign = {
    ...(settings as Omit<Campaign, 'targets'>),
    seed: drawsFor(`second sample ${seed} ${cell.imageHash}`)(MAX_BOUND),
    samples,
    targets: [{ name: cell.target, hasVariants: true, recipe: async () => store.cells.restoreSpec(cell) }],
    variants: [cell.variant as Variant],
    models: [cell.model],
  };
  options.onNotice?.(
    `${cellName(cell)} may be worse. Taking ${count(samples)} more samples of the image of run ${id}.`,
  );
  return withTempFolder('sample', (folder) =>
    withStore(join(folder, 'sample.db'), 'write', async (scratch) => {
      const run = await runCampaign(scratch, campaign, { ...options, onNotice: undefined });
      if (run.status !== 'complete') throw new UserError('the second sample was interrupted');
      const [row] = rowsOf(scratch, run) as [Row];
      // Another release or QEMU may make another fault space of the same image.
      return row.space === cell.space && !obstacleIn(row, 'sample') ? row : undefined;
    }),
  );
}
