/** Works out the verdict that means "this run went well". */
import { stripVTControlCharacters } from 'node:util';
import type { Rule, TrialRun } from '../inject/external/index.js';
import type { Elf } from '../symbols/elf.js';
import { type Reasoned, TRIAL_INSTRUCTIONS, tryDraft } from './draft.js';
import { byFinalPlace, exactPlace } from './final-place.js';
import { frameworkOf } from './frameworks.js';
import type { RunningImage } from './machine.js';

type Ending = Reasoned<Rule[]>;

/** How much of its last line ends the run of an image that has nothing else to end by. */
const LAST_CHARACTERS = 60;
/** How much of an endless image is taken as one run. */
const [ENDLESS_LINES, ENDLESS_INSTRUCTIONS] = [10, 100_000];

/** With a goal, an exit with another failing status is one more refusal, and no attack. */
function byExit({ exitStatus }: TrialRun, hasGoal: boolean): Ending | undefined {
  if (exitStatus === undefined) return undefined;
  const content: Rule[] = [
    { exit: exitStatus, outcome: 'ok' },
    ...(exitStatus === 0 ? [] : [{ exit: 0, outcome: 'propagated' } as const]),
    ...(hasGoal || exitStatus === 0
      ? [{ exit: 'nonzero', outcome: hasGoal ? 'safe-stop' : 'propagated' } as const]
      : []),
  ];
  return exitStatus === 0
    ? { content, reason: 'With no fault, the image exits with status 0.' }
    : {
        content,
        guess: true,
        reason: `With no fault, the image exits with status ${exitStatus}. Check that this means ${hasGoal ? 'a refusal' : 'success'}.`,
      };
}

/** The run ends when the text has been printed as often as with no fault. */
function textRule(serial: string, output: string): Rule {
  const hit = output.split(serial).length - 1;
  return { serial, ...(hit > 1 && { hit }), outcome: 'ok' };
}

function byFramework({ output }: TrialRun): Ending | undefined {
  const framework = frameworkOf(output);
  if (!framework) return undefined;
  const { name, last } = framework;
  const text = stripVTControlCharacters(output);
  const lineBreak = /^\r?\n/.exec(text.slice(text.lastIndexOf(last) + last.length))?.[0] ?? '';
  return {
    content: [textRule(last + lineBreak, text)],
    reason: `This ends the summary that is printed by ${name}.`,
  };
}

/** The last line is named, and not counted, so that a new line of log before it does not move the ending. */
async function byOutput({ draft, trial }: RunningImage): Promise<Ending | undefined> {
  const output = stripVTControlCharacters(trial.output);
  if (output.trim() === '') return undefined;
  const lines = output.split('\n').length - 1;
  const isEndless =
    trial.ending?.cause === 'budget' &&
    (await tryDraft(draft, [], TRIAL_INSTRUCTIONS / 2)).output !== trial.output;
  if (isEndless && lines > 0) {
    const hit = Math.min(lines, ENDLESS_LINES);
    const last = JSON.stringify(output.split('\n')[hit - 1]?.trim().slice(0, LAST_CHARACTERS));
    const reason = `The image prints for ever, so a run ends with line ${hit} of its output. With no fault that is ${last}. A new line of log moves this ending, so better name a text or a function.`;
    return { content: [{ serial: '\n', ...(hit > 1 && { hit }), outcome: 'ok' }], guess: true, reason };
  }
  // The line break stays in, or a longer wrong number would pass for the right one.
  const line = output.slice(output.trimEnd().lastIndexOf('\n') + 1);
  // A byte that is no UTF-8 cannot be written in a campaign.
  const serial = line.slice(line.lastIndexOf('\ufffd') + 1).slice(-LAST_CHARACTERS);
  if (serial === '') return undefined;
  const waits = trial.loop?.pollsDevice
    ? ` Then it ${trial.loop.text}. Check that its work is done by then.`
    : '';
  const reason = `The image never ends, so a run ends with the last text that it prints.${waits}`;
  return { content: [textRule(serial, output)], guess: true, reason };
}

/** With nothing else to go by, a run ends once it has passed some place a fixed number of times. */
async function byCount(elf: Elf, { draft }: RunningImage): Promise<Ending> {
  const { ending } = await tryDraft(draft, [], ENDLESS_INSTRUCTIONS);
  const place = exactPlace(elf, ending?.pc ?? elf.entry);
  let hit = 1;
  const reaches = async (count: number): Promise<boolean> =>
    (await tryDraft(draft, [{ ...place, hit: count, outcome: 'ok' }], ENDLESS_INSTRUCTIONS)).ending
      ?.outcome === 'ok';
  while (await reaches(8 * hit)) hit *= 8;
  return {
    content: [{ ...place, ...(hit > 1 && { hit }), outcome: 'ok' }],
    guess: true,
    reason:
      'The image neither ends nor prints, so this place is arbitrary. Replace it with one where the work is done.',
  };
}

/** Endings that outlast a rebuild are tried first. */
export async function findEnding(elf: Elf, image: RunningImage, hasGoal: boolean): Promise<Ending> {
  return (
    byExit(image.trial, hasGoal) ??
    byFramework(image.trial) ??
    (await byFinalPlace(elf, image, 'lasting')) ??
    (await byOutput(image)) ??
    (await byFinalPlace(elf, image, 'exact')) ??
    byCount(elf, image)
  );
}
