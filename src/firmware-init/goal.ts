/** What `init --goal` adds: the verdict for a successful attack, and the glitches to try. */
import type { Rule } from '../inject/external/index.js';
import { UserError } from '../support/errors.js';
import type { CampaignKeys } from './campaign-text.js';
import { type DraftTarget, type Reasoned, tryDraft } from './draft.js';

/** A window of more instructions than this is sampled, as skipping each would take hours. */
const MOST_SKIPPED = 200_000;
const SAMPLES = 20_000;

/** `draft` has no verdicts yet. Throws UserError if the place is unknown, or needs no fault to be reached. */
export async function goalVerdict(draft: DraftTarget, place: string): Promise<Reasoned<Rule[]>> {
  const key = /^(0x[\da-f_]+|\d+)$/i.test(place) ? 'address' : 'symbol';
  const rule: Rule = { [key]: place, outcome: 'propagated', goal: true };
  const { ending } = await tryDraft(draft, [rule]).catch((error: unknown) => {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(error.message.replace(/^.*?verdicts\[0\]/, '--goal'));
  });
  if (ending?.act.kind === 'rule' && ending.act.rule.goal)
    throw new UserError(
      `the image reaches ${place} with no fault, so that is no attack. Build it with an input that it must refuse, such as a wrong PIN or a damaged image`,
    );
  return { content: [rule], reason: 'The goal. A run that gets here is a successful attack.' };
}

/** A skipped jump leaves an endless loop, but the window ends before the loop unless its second round is asked for. */
export async function withEscapeAdvice(
  draft: DraftTarget,
  ending: Reasoned<Rule[]>,
): Promise<Reasoned<Rule[]>> {
  const [rule] = ending.content;
  if (!rule?.symbol || rule.hit) return ending;
  const { ending: second } = await tryDraft(draft, [{ ...rule, hit: 2 }]);
  if (second?.outcome !== 'ok') return ending;
  return {
    ...ending,
    reason: `${ending.reason} The loop itself takes no faults. To try skipping out of it, add hit: 2.`,
  };
}

export function glitchKeys(instructions: number): CampaignKeys {
  return [
    instructions <= MOST_SKIPPED
      ? { content: { samples: 'all' }, reason: 'Every instruction is skipped in turn.' }
      : {
          content: { samples: SAMPLES },
          reason: `The window has ${instructions.toLocaleString('en-US')} instructions, so a sample can miss an attack. Narrow it with start, end or functions, and write "all".`,
        },
    {
      content: { models: ['skip'] },
      reason:
        'For a stronger attacker, add double-skip (two skips at separate moments) and register-set (a register becomes all zeros or all ones).',
    },
    {
      content: { 'skip-count': 1 },
      reason: 'Instructions skipped in a row. A list, such as [1, 2, 4], tries each length.',
    },
  ];
}
