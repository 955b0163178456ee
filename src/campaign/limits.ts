/** The bounds of what a campaign file, a flag or a program may ask for. */
export const CAMPAIGN_LIMITS = {
  samples: 10_000_000,
  targets: 256,
  seed: Number.MAX_SAFE_INTEGER,
  skipCount: 100,
  skipGap: 100_000,
  burstBits: 128,
  jobs: 1024,
  /** The longest delay that a timer can hold, about 24 days. */
  seconds: 2_000_000,
  margin: { min: 0.0005, max: 0.2 },
} as const;
