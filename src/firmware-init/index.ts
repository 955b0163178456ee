/** `superglue init --firmware`: runs an image with no fault, and writes a campaign from what it does. */
import { resolve } from 'node:path';
import { externalSpec, type Rule, type TrialRun } from '../inject/external/index.js';
import { prepareTarget } from '../inject/prepare.js';
import type { Model, PreparedTarget } from '../inject/types.js';
import { architectureOf } from '../qemu/architectures.js';
import { UserError } from '../support/errors.js';
import { type Elf, readElf } from '../symbols/elf.js';
import { type CampaignKeys, campaignText } from './campaign-text.js';
import { type DraftTarget, type Reasoned, targetOf } from './draft.js';
import { findEnding } from './ending.js';
import { alarmingWords, failureReports, frameworkOf, unsteadyLines } from './frameworks.js';
import { glitchKeys, goalVerdict, withEscapeAdvice } from './goal.js';
import { findHandlers } from './handlers.js';
import { findIdleLoop } from './idle.js';
import { type FirmwareOptions, findMachine } from './machine.js';

export interface FirmwareCampaign {
  text: string;
  /** How many of its comments are marked as guesses. */
  guesses: number;
}

const SAMPLES = 500;

function resultCheck({ output, consoles }: TrialRun, ending: readonly Rule[]): Reasoned<Rule[]> {
  if (output !== '') {
    const reason = `The image prints on ${consoles.join(' and ')}. A run that prints anything else has a wrong result.`;
    const framework = frameworkOf(output);
    const ignore = framework ? unsteadyLines(framework, output) : [];
    if (ignore.length === 0) return { content: [{ output: 'differs', outcome: 'propagated' }], reason };
    return {
      content: [{ output: 'differs', ignore, outcome: 'propagated' }],
      reason: `${reason} Lines with a time or a stack's depth in them are left out.`,
    };
  }
  const how = ending.some(({ exit }) => exit !== undefined) ? 'in its exit status' : 'by not ending well';
  const reason = `The image prints nothing, so a wrong result shows only ${how}. To compare a result, add { memory: VARIABLE, outcome: propagated }.`;
  return { content: [], reason, guess: true };
}

function reportChecks(elf: Elf, { output }: TrialRun): Reasoned<Rule[]>[] {
  const framework = frameworkOf(output);
  if (framework) return [failureReports(framework, output)];
  const words = output === '' ? undefined : alarmingWords(elf, output);
  return words ? [words] : [];
}

function exceptionCheck({ faultPc }: TrialRun): Reasoned<Rule[]> {
  if (faultPc !== undefined)
    return {
      content: [],
      reason: 'The image takes exceptions even with no fault, so they do not end a run.',
    };
  const reason =
    'Any fault of the processor is a crash. Remove this line if a handler recovers from one, or stops safely.';
  return { content: [{ event: 'exception', outcome: 'segfault' }], reason };
}

/** Flips in registers, and in memory if the image has data. It adds the regions for those to the draft. */
function flipKeys(draft: DraftTarget, { space }: PreparedTarget): CampaignKeys {
  const hasData = space.memory.length > 0;
  const models: Model[] = hasData ? ['single-bit', 'memory-bit'] : ['single-bit'];
  if (hasData) {
    const reason =
      'What memory-bit injects into. You can also name flash, a variable, or the addresses of a heap.';
    draft.keys.push({ content: { regions: ['data', 'stack'] }, reason });
  }
  return [
    { content: { samples: SAMPLES }, reason: 'Faults for each model. "all" runs every one.' },
    {
      content: { sampling: 'live' },
      reason: 'Faults that can have no effect are counted, and samples are drawn from the rest.',
    },
    { content: { models }, reason: '' },
  ];
}

/** `folder` is where the campaign will be. Nothing is written here. */
export async function campaignForFirmware(
  path: string,
  folder: string,
  options: FirmwareOptions,
  notice: (text: string) => void,
): Promise<FirmwareCampaign> {
  const elf = readElf(resolve(path), path);
  const arch = architectureOf(elf);
  if (!arch)
    throw new UserError(`${path} is for an architecture that is not supported (ELF machine ${elf.machine})`);
  const image = await findMachine(elf, arch, resolve(folder), options, notice);
  const { draft, trial } = image;

  const goal = options.goal === undefined ? undefined : await goalVerdict(draft, options.goal);

  notice('Finding how it ends.');
  const ending = await findEnding(elf, image, goal !== undefined);
  draft.verdicts.push(...(goal ? [goal, await withEscapeAdvice(draft, ending)] : [ending]));
  const handlers = await findHandlers(elf, draft);
  // An attack that only garbles the output, or fails a test, has not succeeded.
  if (!goal) draft.verdicts.push(...reportChecks(elf, trial), resultCheck(trial, ending.content));
  draft.verdicts.push(exceptionCheck(trial), ...handlers);

  notice('Checking that its run repeats exactly.');
  const prepared = await prepareTarget(externalSpec(targetOf(draft), draft.folder));
  draft.keys.push(...findIdleLoop(elf, prepared));
  const keys = goal ? glitchKeys(prepared.space.instructions) : flipKeys(draft, prepared);
  return {
    text: campaignText(draft, keys),
    guesses: [...draft.keys, ...draft.verdicts].filter(({ guess }) => guess).length,
  };
}
