/** Writes a draft as a campaign file, with its reasons as comments. */
import { stringify } from 'yaml';
import type { CampaignFile } from '../campaign/schema.js';
import { printable } from '../report/format.js';
import { type DraftTarget, type Reasoned, targetOf } from './draft.js';

const COMMENT_COLUMNS = 100;

/** The keys of a campaign beside its name, seed and targets. */
export type CampaignKeys = Reasoned<Partial<Omit<CampaignFile, 'targets'>>>[];

function flow(value: unknown): string {
  const options = {
    collectionStyle: 'flow',
    lineWidth: 0,
    blockQuote: false,
    doubleQuotedAsJSON: true,
  } as const;
  if (typeof value !== 'object' || value === null) {
    return typeof value === 'string' && /[^\w./+-]/.test(value)
      ? JSON.stringify(value)
      : stringify(value, options).trim();
  }
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  return `{ ${Object.entries(value)
    .map(([key, each]) => `${key}: ${flow(each)}`)
    .join(', ')} }`;
}

function comment({ reason, guess }: Reasoned<unknown>): string[] {
  const text = printable(guess ? `GUESS: ${reason}` : reason);
  return (text.match(new RegExp(`\\S.{0,${COMMENT_COLUMNS}}(?=\\s|$)|\\S+`, 'g')) ?? []).map(
    (line) => `# ${line}`,
  );
}

function keyLines(keys: readonly Reasoned<object>[]): string[] {
  return keys.flatMap((key) => [
    ...comment(key),
    ...Object.entries(key.content).map(([name, value]) => `${name}: ${flow(value)}`),
  ]);
}

export function campaignText(draft: DraftTarget, keys: CampaignKeys): string {
  const target = [
    ...keyLines(draft.keys),
    'verdicts:',
    ...draft.verdicts
      .flatMap((verdict) => [...comment(verdict), ...verdict.content.map((rule) => `- ${flow(rule)}`)])
      .map((line) => `  ${line}`),
  ];
  return `# Written by \`superglue init\`, from runs of the image with no fault. Check each line marked GUESS.
name: ${flow(targetOf(draft).name)}
seed: 1
${keyLines(keys).join('\n')}

# In verdicts, propagated means "a wrong result", segfault "crashed", and safe-stop "safely stopped".
targets:
${target.map((line, index) => `  ${index === 0 ? '-' : ' '} ${line}`).join('\n')}
`;
}
