/** A target that is being worked out, with the reason for each of its lines. */
import {
  type ExternalTarget,
  externalSpec,
  loadProgram,
  type Rule,
  type TrialRun,
  trialRun,
} from '../inject/external/index.js';
import { hex } from '../support/hex.js';

/** How long a trial run may take. Firmware that is still running then is taken never to end. */
export const TRIAL_INSTRUCTIONS = 20_000_000;
/** A sleep costs the host as much as so many instructions, and counts as that many against a trial run's limit. */
const INSTRUCTIONS_A_SLEEP = 1000;
const BOOT_INSTRUCTIONS = 200_000_000;

export interface Reasoned<Content> {
  content: Content;
  reason: string;
  /** Nothing that was seen proves it. */
  guess?: boolean;
}

export type TargetKeys = Partial<Omit<ExternalTarget, 'verdicts'>>;

export interface DraftTarget {
  /** Paths are relative to it. */
  folder: string;
  /** The addresses at which the image may wait for an interrupt. */
  sleeps: bigint[];
  keys: Reasoned<TargetKeys>[];
  verdicts: Reasoned<Rule[]>[];
}

export function targetOf({ keys, verdicts }: DraftTarget): ExternalTarget {
  return Object.assign(
    { verdicts: verdicts.flatMap(({ content }) => content) },
    ...keys.map(({ content }) => content),
  );
}

/** Runs the image once with no fault, with these verdicts after the draft's own. */
export async function tryDraft(
  draft: DraftTarget,
  more: Rule[] = [],
  limit: number = TRIAL_INSTRUCTIONS,
): Promise<TrialRun> {
  const target = { 'boot-budget': BOOT_INSTRUCTIONS, ...targetOf(draft) };
  const verdicts = [...(target.verdicts ?? []), ...more];
  const hit = Math.ceil(limit / INSTRUCTIONS_A_SLEEP);
  const sleeps = draft.sleeps.map(
    (pc): Rule => ({ address: hex(pc), hit, outcome: 'hang', cause: 'budget' }),
  );
  target.verdicts = verdicts.some(({ outcome }) => outcome === 'ok') ? verdicts : [...verdicts, ...sleeps];
  return trialRun(loadProgram(externalSpec(target, draft.folder)), limit);
}
