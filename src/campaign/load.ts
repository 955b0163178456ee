/** Finds a campaign, reads it and applies the command line's overrides. */

import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { z } from 'zod';
import { samplesForMargin } from '../analysis/intervals.js';
import type { Variant } from '../image/index.js';
import type { ModelSettings } from '../inject/faults/models.js';
import type { FaultScope } from '../inject/space/scope.js';
import type { Engine, Model } from '../inject/types.js';
import { UserError } from '../support/errors.js';
import { expandHome, packagePath } from '../support/paths.js';
import { describeUnknown } from '../support/suggest.js';
import { checkArgument, readYaml } from '../support/yaml.js';
import { CAMPAIGN_LIMITS } from './limits.js';
import { type PlanOptions, requireEnumerable, type Sampling } from './planning/plan.js';
import { type CampaignFile, campaignSchema } from './schema.js';
import { resolveTarget, selectTargets, type Target } from './targets.js';

const DEFAULT_SAMPLES = 500;

export interface Campaign extends PlanOptions {
  name: string;
  targets: Target[];
  variants: Variant[];
  models: Model[];
  /** Absent for the default, `target`. */
  scope?: FaultScope;
  engine: Engine;
}

export interface Overrides extends ModelSettings {
  seed?: number;
  samples?: number | 'all';
  sampling?: Sampling;
  /** A fraction: 0.01 for ±1%. */
  margin?: number;
  targets?: string[];
  variants?: Variant[];
  models?: Model[];
  scope?: FaultScope;
  engine?: Engine;
  prune?: boolean;
}

export function bundledCampaigns(): string[] {
  const files = readdirSync(packagePath('campaigns')).filter((file) => file.endsWith('.yaml'));
  return files.map((file) => basename(file, '.yaml')).sort();
}

/** A bundled name wins, so that a stray file called `paper` cannot change what is measured. */
export function findCampaign(typed: string): string {
  const nameOrPath = expandHome(checkArgument('campaign', typed, z.string()));
  const bundled = bundledCampaigns();
  if (bundled.includes(nameOrPath)) return packagePath('campaigns', `${nameOrPath}.yaml`);
  if (existsSync(nameOrPath) || !/^[\w-]+$/.test(nameOrPath)) return nameOrPath;
  if (existsSync(`${nameOrPath}.yaml`)) return `${nameOrPath}.yaml`;
  throw new UserError(`no such file, and ${describeUnknown('bundled campaign', nameOrPath, bundled)}`);
}

/** campaigns/ also holds the web benchmark's settings, whose keys would otherwise be reported one by one. */
function refuseBenchmark(data: unknown, context: z.RefinementCtx): void {
  if ((data as { benchmark?: unknown }).benchmark !== 'web') return;
  context.addIssue({
    code: 'custom',
    path: ['benchmark'],
    message: 'this file is for `superglue bench web`',
  });
}

/** Resolves the targets as part of the schema, so that a wrong one is reported with its line. */
function schemaIn(baseDir: string): z.ZodType<Omit<CampaignFile, 'targets'> & { targets: Target[] }> {
  return campaignSchema.transform((file, context) => {
    const targets: Target[] = [];
    file.targets.forEach((entry, index) => {
      try {
        const target = resolveTarget(entry, baseDir);
        if (targets.some(({ name }) => name === target.name)) {
          throw new UserError(`a second target is named "${target.name}"; give each a name of its own`);
        }
        targets.push(target);
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        context.addIssue({ code: 'custom', path: ['targets', index], message: error.message });
      }
    });
    return { ...file, targets };
  });
}

function samplesOf(file: Omit<CampaignFile, 'targets'>, overrides: Overrides): number | 'all' {
  if (overrides.samples !== undefined) return overrides.samples;
  const margin = overrides.margin ?? file.margin;
  if (margin === undefined) return file.samples ?? DEFAULT_SAMPLES;
  const samples = samplesForMargin(margin, file.confidence);
  if (samples <= CAMPAIGN_LIMITS.samples) return samples;
  throw new UserError(`that margin needs ${samples} samples; the limit is ${CAMPAIGN_LIMITS.samples}`);
}

export function loadCampaign(nameOrPath: string, overrides: Overrides = {}): Campaign {
  const path = findCampaign(nameOrPath);
  const file = readYaml(
    path,
    z
      .unknown()
      .superRefine(refuseBenchmark)
      .pipe(schemaIn(dirname(resolve(path)))),
  );
  const targets = overrides.targets ? selectTargets(file.targets, overrides.targets) : file.targets;
  const builds = targets.some(({ hasVariants }) => hasVariants);
  const variants: Variant[] = overrides.variants ?? file.variants ?? [builds ? 'superglue' : 'base'];
  if (!builds && !variants.includes('base') && (overrides.variants || !overrides.targets)) {
    throw new UserError(
      `these targets are booted as they are, so their one variant is base, not ${variants.join(', ')}`,
    );
  }
  const models = [...new Set(overrides.models ?? file.models)];
  const samples = samplesOf(file, overrides);
  // A size given on the command line holds for every cell.
  const exactUpTo = (overrides.samples ?? overrides.margin) === undefined ? file['exact-up-to'] : undefined;
  if (samples === 'all') for (const model of models) requireEnumerable(model);
  const scope = overrides.scope ?? file.scope;
  const firmware = targets.find(({ hasVariants }) => !hasVariants);
  if (scope === 'system' && firmware) {
    throw new UserError(
      `scope system is for bundled images and compositions. In "${firmware.name}", leave out "functions" to inject at every instruction`,
    );
  }
  const sampling = overrides.sampling ?? file.sampling;
  const skipCount = overrides.skipCount ?? file['skip-count'];
  const skipGap = overrides.skipGap ?? file['skip-gap'];
  const burstBits = overrides.burstBits ?? file['burst-bits'];
  return {
    name: file.name,
    seed: overrides.seed ?? file.seed,
    samples,
    ...(sampling !== 'uniform' && { sampling }),
    ...(exactUpTo !== undefined && { exactUpTo }),
    ...(skipCount !== undefined && { skipCount }),
    ...(skipGap !== undefined && { skipGap }),
    ...(burstBits !== undefined && { burstBits }),
    ...(scope !== 'target' && { scope }),
    prune: overrides.prune ?? file.prune,
    engine: overrides.engine ?? file.engine,
    targets,
    variants: [...new Set(variants)],
    models,
  };
}
