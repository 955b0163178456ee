/** `superglue init --firmware`: runs an image with no fault, and writes a campaign from what it does. */
import { resolve } from 'node:path';
import { externalSpec, type Rule, type TrialRun } from '../inject/external/index.js';
import { prepareTarget } from '../inject/prepare.js';
import type { Model } from '../inject/types.js';
import { architectureOf } from '../qemu/architectures.js';
import { UserError } from '../support/errors.js';
import { readElf } from '../symbols/elf.js';
import { campaignText } from './campaign-text.js';
import { type Reasoned, targetOf } from './draft.js';
import { findEnding } from './ending.js';
import { findHandlers } from './handlers.js';
import { findIdleLoop } from './idle.js';
import { findMachine } from './machine.js';

export interface FirmwareCampaign {
  text: string;
  /** How many of its comments are marked as guesses. */
  guesses: number;
}

function resultCheck({ output, consoles }: TrialRun, ending: readonly Rule[]): Reasoned<Rule[]> {
  if (output !== '') {
    const reason = `The image prints on ${consoles.join(' and ')}. A run that prints anything else has a wrong result.`;
    return { content: [{ output: 'differs', outcome: 'propagated' }], reason };
  }
  const how = ending.some(({ exit }) => exit !== undefined) ? 'in its exit status' : 'by not ending well';
  const reason = `The image prints nothing, so a wrong result shows only ${how}. To compare a result, add { memory: VARIABLE, outcome: propagated }.`;
  return { content: [], reason, guess: true };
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

/** `folder` is where the campaign will be. Nothing is written here. */
export async function campaignForFirmware(
  path: string,
  folder: string,
  machine: string | undefined,
  notice: (text: string) => void,
): Promise<FirmwareCampaign> {
  const elf = readElf(resolve(path), path);
  const arch = architectureOf(elf);
  if (!arch)
    throw new UserError(`${path} is for an architecture that is not supported (ELF machine ${elf.machine})`);
  const image = await findMachine(elf, arch, resolve(folder), machine, notice);
  const { draft, trial } = image;

  notice('Finding how it ends.');
  const ending = await findEnding(elf, image);
  draft.verdicts.push(ending);
  const handlers = await findHandlers(elf, draft);
  draft.verdicts.push(resultCheck(trial, ending.content), exceptionCheck(trial), ...handlers);

  notice('Checking that its run repeats exactly.');
  const prepared = await prepareTarget(externalSpec(targetOf(draft), draft.folder));
  draft.keys.push(...findIdleLoop(elf, prepared));
  const hasData = prepared.space.memory.length > 0;
  const models: Model[] = hasData ? ['single-bit', 'memory-bit'] : ['single-bit'];
  if (hasData) {
    const reason =
      'What memory-bit injects into. You can also name flash, a variable, or the addresses of a heap.';
    draft.keys.push({ content: { regions: ['data', 'stack'] }, reason });
  }
  return {
    text: campaignText(draft, models),
    guesses: [...draft.keys, ...draft.verdicts].filter(({ guess }) => guess).length,
  };
}
