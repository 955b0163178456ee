/** Builds a campaign's images, makes their golden runs and plans every cell, before anything is stored. */
import PQueue from 'p-queue';
import { FAULT_MODELS } from '../../inject/faults/models.js';
import { registersEntry } from '../../inject/space/account.js';
import { withScope } from '../../inject/space/scope.js';
import type { MemoryGuide, Model, PreparedTarget, TargetSpec } from '../../inject/types.js';
import type { NewCell } from '../../store/types.js';
import { enterStage } from '../../support/activity.js';
import { UserError } from '../../support/errors.js';
import type { Prepare } from '../jobs/job.js';
import type { Campaign } from '../load.js';
import { dominantFunctionWarning } from './dominant-function.js';
import { type Plan, planCell } from './plan.js';
import { withProgress } from './preparation-progress.js';

export interface PreparedCell {
  prepared: PreparedTarget;
  /** The target spec as the campaign gave it. The prepared target's own names copies of the user's files. */
  given: TargetSpec;
  plan: Plan;
  facts: NewCell;
  /** To print before the run. They are among the cell's notes too. */
  warnings: string[];
  /** For the memory models. */
  memory: MemoryGuide | undefined;
}

async function cellsOf(
  campaign: Campaign,
  given: TargetSpec,
  prepared: PreparedTarget,
): Promise<PreparedCell[]> {
  const { recipe, engines, space } = prepared;
  const engine = engines.find((name) => campaign.engine === 'auto' || name === campaign.engine);
  if (!engine) {
    throw new UserError(
      `the ${campaign.engine} engine cannot run ${recipe.target}; ${engines.join(' and ')} can`,
    );
  }
  const aboutTarget = [...(prepared.warnings ?? []), ...dominantFunctionWarning(prepared)];
  const injectsMemory = (model: Model): boolean => FAULT_MODELS[model].injectsInto === 'memory';
  const guide = campaign.models.some(injectsMemory) ? await prepared.memoryGuide?.() : undefined;
  for (const model of campaign.prune ? campaign.models : []) await prepared.preparePruning?.(model);
  return campaign.models.map((model) => {
    const memory = injectsMemory(model) ? guide : undefined;
    const warnings = [...aboutTarget, ...(memory?.warnings ?? [])];
    prepared.requireModel?.(model);
    const plan = planCell(prepared, model, campaign);
    const { instructions } = space;
    const facts = {
      recipe,
      model,
      exhaustive: plan.exhaustive,
      instructions,
      space: plan.space,
      planned: plan.weight,
      dead: plan.dead,
      rows: plan.rows,
      ending: prepared.ending ?? null,
      account: [
        ...(prepared.account ?? []),
        ...(memory?.account ?? []),
        ...(FAULT_MODELS[model].injectsInto === 'registers' ? [registersEntry(space.registers)] : []),
      ],
      engine,
      setting: FAULT_MODELS[model].setting(campaign),
      notes: [...warnings, ...(memory?.notes ?? [])],
    };
    return {
      prepared,
      given,
      plan,
      facts,
      warnings: warnings.map((text) => `${recipe.target}: ${text}`),
      memory,
    };
  });
}

export async function prepareCells(
  campaign: Campaign,
  prepare: Prepare,
  jobs: number,
  signal: AbortSignal,
  onNotice: (text: string) => void = () => {},
): Promise<PreparedCell[]> {
  const queue = new PQueue({ concurrency: jobs });
  let failed = false;
  const work = campaign.targets.flatMap((target) =>
    (target.hasVariants ? campaign.variants : (['base'] as const)).map((variant) =>
      queue.add(async () => {
        try {
          if (failed || signal.aborted) return [];
          const label = target.hasVariants ? `${target.name} (${variant})` : target.name;
          return await withProgress(label, onNotice, async () => {
            enterStage(target.hasVariants ? 'building the image' : 'reading its files');
            const recipe = withScope(await target.recipe(variant), campaign.scope ?? 'target');
            enterStage('making the golden run');
            const prepared = await prepare(recipe);
            enterStage('planning the faults');
            return cellsOf(campaign, recipe, prepared);
          });
        } catch (error) {
          failed = true;
          throw error;
        }
      }),
    ),
  );
  // Those under way finish even after a failure, so that each removes its own work files.
  await Promise.allSettled(work);
  signal.throwIfAborted();
  return (await Promise.all(work)).flat();
}
