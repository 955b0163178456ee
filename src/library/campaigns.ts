/** The library's campaigns and reports. A program's arguments get the checks that the command line gives to flags. */

import { z } from 'zod';
import { CAMPAIGN_LIMITS } from '../campaign/limits.js';
import * as load from '../campaign/load.js';
import * as run from '../campaign/run.js';
import { campaignSchema, marginSchema } from '../campaign/schema.js';
import * as data from '../report/data.js';
import * as formats from '../report/index.js';
import { Store } from '../store/store.js';
import type { Run } from '../store/types.js';
import { checkArgument } from '../support/yaml.js';
import { callback, optionsOf } from './options.js';

const { shape } = campaignSchema;

/** What a campaign file, an override and a loaded campaign all have, with the same limits. */
const settings = {
  seed: shape.seed,
  samples: shape.samples,
  sampling: shape.sampling,
  variants: shape.variants,
  models: shape.models,
  scope: shape.scope,
  engine: shape.engine,
  prune: shape.prune,
  skipCount: shape['skip-count'],
  skipGap: shape['skip-gap'],
  burstBits: shape['burst-bits'],
};

const overridesSchema = optionsOf({
  ...settings,
  margin: z
    .number()
    .refine(
      (value) => marginSchema.safeParse(value).success,
      `expected a fraction from ${CAMPAIGN_LIMITS.margin.min} to ${CAMPAIGN_LIMITS.margin.max}`,
    ),
  targets: z.array(z.string()).min(1).max(CAMPAIGN_LIMITS.targets),
}).refine(
  ({ samples, margin }) => samples === undefined || margin === undefined,
  'give either samples or margin, not both',
);

/** A program may change a campaign after loading it. */
const loadedSchema = z.looseObject({
  ...settings,
  name: shape.name,
  targets: z.array(z.looseObject({ name: z.string(), recipe: callback })).min(1),
});

const runOptionsSchema = optionsOf({
  jobs: z.int().min(1).max(CAMPAIGN_LIMITS.jobs),
  resume: z.boolean(),
  queue: z.strictObject({
    url: z.string(),
    timeoutSeconds: z.number().positive().max(CAMPAIGN_LIMITS.seconds),
  }),
  signal: z.instanceof(AbortSignal, { error: 'expected an AbortSignal' }),
  onProgress: callback,
  onNotice: callback,
  prepare: callback,
});

const storeSchema = z.instanceof(Store, { error: 'expected a Store, as withStore gives' });
const runSchema = z.looseObject(
  { id: z.int().min(1) },
  { error: "expected a run, as store.runs.resolve('latest') gives" },
);

/** Reads a campaign file, or a bundled campaign by its name. */
export function loadCampaign(nameOrPath: string, overrides: load.Overrides = {}): load.Campaign {
  checkArgument('overrides', overrides, overridesSchema);
  return load.loadCampaign(nameOrPath, overrides);
}

/** Runs a campaign into the store. A failure leaves all that was stored, for `resume` to continue. */
export async function runCampaign(
  store: Store,
  campaign: load.Campaign,
  options: run.RunOptions = {},
): Promise<Run> {
  checkArgument('store', store, storeSchema);
  checkArgument('campaign', campaign, loadedSchema);
  checkArgument('options', options, runOptionsSchema);
  return run.runCampaign(store, campaign, options);
}

/** A run's rates and intervals. It is quick for a run of any size, unless its scope is `system`. */
export function loadReport(store: Store, stored: Run): data.Report {
  checkArgument('store', store, storeSchema);
  checkArgument('run', stored, runSchema);
  return data.loadReport(store, stored);
}

/** The report of a campaign or a benchmark, as text in one of the formats of `superglue report`. */
export function renderRun(store: Store, stored: Pick<Run, 'id'>, format: formats.ReportFormat): string {
  checkArgument('store', store, storeSchema);
  checkArgument('run', stored, runSchema);
  return formats.renderRun(store, stored, checkArgument('format', format, z.enum(formats.REPORT_FORMATS)));
}
