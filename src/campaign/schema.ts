/** The form of a campaign file. `npm run schema` writes it out for editors. */

import { z } from 'zod';
import { VARIANTS } from '../image/index.js';
import { externalTargetSchema } from '../inject/external/index.js';
import { SCOPES } from '../inject/space/scope.js';
import { ENGINES, MODELS } from '../inject/types.js';
import { CAMPAIGN_LIMITS } from './limits.js';
import { SAMPLINGS } from './planning/plan.js';

const name = z
  .string()
  .trim()
  .min(1)
  .max(200)
  .refine((text) => !/\p{Cc}/u.test(text), 'must be one line of text');
const path = z.string().trim().min(1).max(4096);

/** `1%` or `0.01`. The range is narrow enough to refuse a percentage that has lost its sign. */
function fraction(min: number, max: number): z.ZodType<number, number | string> {
  const error = `expected a percentage from ${100 * min}% to ${100 * max}%, or a fraction from ${min} to ${max}`;
  const read = (value: number | string): number => {
    if (typeof value === 'number') return value;
    const [, digits, percent] = /^\s*±?\s*(\d*\.?\d+)\s*(%?)\s*$/.exec(value) ?? [];
    return Number(percent ? `${digits}e-2` : digits);
  };
  return z
    .union([z.number(), z.string()], { error })
    .transform(read)
    .refine((value) => value >= min && value <= max, error);
}

export const marginSchema = fraction(CAMPAIGN_LIMITS.margin.min, CAMPAIGN_LIMITS.margin.max);

const skipCount = z.int().min(1).max(CAMPAIGN_LIMITS.skipCount);

const compositionTarget = z.strictObject({
  name: name.optional().describe("The target's name in results. Default: the composition's."),
  image: path.describe('A bundled image, or a composition file relative to this one.'),
  registers: z
    .array(name)
    .min(1)
    .max(100)
    .optional()
    .describe('Flip only these. pc and flags count only when named.'),
  functions: z.array(name).min(1).max(1000).optional().describe('Inject only into these: names or patterns.'),
  exclude: z.array(name).min(1).max(1000).optional().describe('Inject into none of these functions.'),
  regions: z
    .array(name)
    .min(1)
    .max(1000)
    .optional()
    .describe('What the memory models inject into. Default: data.'),
});

/** zod reports only this form if its problems are all mild. Made fatal, they compete with the other forms' on merit. */
const externalTarget = externalTargetSchema.check(({ issues }) => {
  for (const issue of issues) Object.assign(issue, { continue: false });
});

export const campaignSchema = z
  .strictObject({
    $schema: z.string().optional(),
    name: name.describe('Names the run in reports, and is how --resume finds it.'),
    seed: z.number().int().min(0).default(1).describe('Decides every sampled fault.'),
    samples: z
      .union([z.number().int().min(1).max(CAMPAIGN_LIMITS.samples), z.literal('all')], {
        error: `expected a whole number from 1 to ${CAMPAIGN_LIMITS.samples}, or all`,
      })
      .optional()
      .describe('Faults for each target, variant and model, or all of them. Default: 500.'),
    sampling: z
      .enum(SAMPLINGS)
      .default('uniform')
      .describe('live counts the faults that pruning knows to be dead, and draws the samples from the rest.'),
    margin: marginSchema
      .optional()
      .describe('In place of samples: the half-width wanted of an interval, such as 1%.'),
    confidence: fraction(0.5, 0.9999).optional().describe('The confidence of margin. Default: 95%.'),
    'exact-up-to': z
      .number()
      .int()
      .min(0)
      .optional()
      .describe(
        'Run every fault of a target, variant and model that has at most this many, and sample the rest.',
      ),
    targets: z
      .array(
        z.union([path, compositionTarget, externalTarget], {
          error: "expected an image's name, a composition's path, or keys that describe a target",
        }),
      )
      .min(1)
      .max(CAMPAIGN_LIMITS.targets)
      .describe('Bundled images, composition files, or any other images that QEMU boots.'),
    variants: z
      .array(z.enum(VARIANTS))
      .min(1)
      .optional()
      .describe('How bundled images and compositions are built. Default: superglue.'),
    models: z.array(z.enum(MODELS)).min(1).default(['single-bit']).describe('The kinds of fault.'),
    'skip-count': z
      .union([skipCount, z.array(skipCount).min(1).max(CAMPAIGN_LIMITS.skipCount)], {
        error: `expected a whole number from 1 to ${CAMPAIGN_LIMITS.skipCount}, or a list of them`,
      })
      .optional()
      .describe(
        'How many instructions in a row the skip model skips, or a list of such lengths. Default: 1.',
      ),
    'skip-gap': z
      .int()
      .min(1)
      .max(CAMPAIGN_LIMITS.skipGap)
      .optional()
      .describe(
        'The most instructions that run between the two skips of the double-skip model. Default: 32.',
      ),
    'burst-bits': z
      .int()
      .min(1)
      .max(CAMPAIGN_LIMITS.burstBits)
      .optional()
      .describe('How many adjacent bits the burst model flips. Default: 2.'),
    scope: z
      .enum(SCOPES)
      .default('target')
      .describe(
        "Whose instructions take faults in a bundled image: the target's, or all but the workload's own.",
      ),
    engine: z.enum(ENGINES).default('auto').describe('How experiments are run. It changes no verdict.'),
    prune: z.boolean().default(true).describe('Deduce dead flips and run equivalent ones once.'),
  })
  .refine(({ samples, margin }) => samples === undefined || margin === undefined, {
    path: ['margin'],
    error: 'give either samples or margin, not both',
  })
  .refine(({ margin, confidence }) => confidence === undefined || margin !== undefined, {
    path: ['confidence'],
    error: 'means nothing without margin',
  })
  .meta({ title: 'superglue campaign' });

export type CampaignFile = z.output<typeof campaignSchema>;

export function campaignJsonSchema(): object {
  return z.toJSONSchema(campaignSchema, {
    target: 'draft-7',
    io: 'input',
    // Where free text is expected the reader also takes a number, such as an address.
    override: ({ jsonSchema }) => {
      if (jsonSchema.type === 'string' && !jsonSchema.enum && !jsonSchema.const) {
        Object.assign(jsonSchema, { type: ['string', 'number'] });
      }
    },
  });
}
