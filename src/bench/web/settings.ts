/** The form of campaigns/web.yaml. */
import { z } from 'zod';
import { CAMPAIGN_LIMITS } from '../../campaign/limits.js';
import { findCampaign } from '../../campaign/load.js';
import { VARIANTS } from '../../image/index.js';
import { seconds } from '../../support/schemas.js';
import { readYaml } from '../../support/yaml.js';

/** `ab` keeps every request's times in memory, and the server has 128 sockets. */
export const WEB_LIMITS = {
  requests: 5_000_000,
  concurrency: 100,
  repetitions: 1000,
  shortestInterval: 0.05,
  longestInterval: 86_400,
} as const;

export const WEB_DEFAULTS = { requests: 50_000, concurrency: 10, repetitions: 6, faultInterval: 10 } as const;

export const faultIntervalSchema = seconds(WEB_LIMITS.shortestInterval, WEB_LIMITS.longestInterval);

const count = (max: number): z.ZodNumber => z.number().int().min(1).max(max);

const schema = z.strictObject({
  name: z.string().trim().min(1).default('web'),
  benchmark: z.literal('web'),
  seed: z.number().int().min(0).max(CAMPAIGN_LIMITS.seed).default(1),
  requests: count(WEB_LIMITS.requests).default(WEB_DEFAULTS.requests),
  concurrency: count(WEB_LIMITS.concurrency).default(WEB_DEFAULTS.concurrency),
  repetitions: count(WEB_LIMITS.repetitions).default(WEB_DEFAULTS.repetitions),
  path: z.string().trim().default('/index.html'),
  variants: z.array(z.enum(VARIANTS)).min(1).default(['base', 'c3', 'superglue', 'hardened']),
  faults: z.boolean().default(true),
  'fault-interval': faultIntervalSchema.default(WEB_DEFAULTS.faultInterval),
  apache: z.boolean().default(true),
});

export type WebSettings = Omit<z.output<typeof schema>, 'benchmark' | 'fault-interval'> & {
  /** Seconds. */
  faultInterval: number;
};

/** Whether a campaign file asks for a benchmark in place of experiments. */
export function isWebCampaign(nameOrPath: string): boolean {
  return readYaml(findCampaign(nameOrPath), z.looseObject({})).benchmark !== undefined;
}

/** Takes from `overrides` the settings that it gives, and ignores its other keys. */
export function loadWebSettings(nameOrPath: string, overrides: Partial<WebSettings> = {}): WebSettings {
  const {
    benchmark: _,
    'fault-interval': faultInterval,
    ...rest
  } = readYaml(findCampaign(nameOrPath), schema);
  const file = { ...rest, faultInterval };
  const given = Object.entries(overrides).filter(([key, value]) => key in file && value !== undefined);
  const settings: WebSettings = { ...file, ...Object.fromEntries(given) };
  return { ...settings, variants: [...new Set(settings.variants)] };
}
