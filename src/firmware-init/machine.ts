/** Finds the board and the settings with which an image runs. */
import { basename, extname, relative } from 'node:path';
import { idleAddresses, type TrialRun } from '../inject/external/index.js';
import { ARCHITECTURES, type ArchitectureName } from '../qemu/architectures.js';
import { UserError } from '../support/errors.js';
import { hex } from '../support/hex.js';
import type { Elf } from '../symbols/elf.js';
import { symbolFinder } from '../symbols/lines.js';
import { listFunctions } from '../symbols/names.js';
import { likelyBoards, vectorTableOf } from './boards.js';
import { type DraftTarget, type Reasoned, type TargetKeys, tryDraft } from './draft.js';
import { answerTo } from './frameworks.js';
import { handlerOutcome } from './handlers.js';

/** The endings of a trial run that a working image can have. */
const WORKING_ENDS = ['exit-status', 'power-off', 'reset', 'halt', 'budget'];

/** Each takes a verdict's place in a trial run. */
const MAX_SLEEPS = 24;

const SEMIHOSTING: Reasoned<TargetKeys> = {
  content: { semihosting: true },
  reason: 'The image makes semihosting calls. They cannot change anything on the host.',
};

export interface FirmwareOptions {
  /** QEMU's name for the board. */
  machine?: string | undefined;
  /** The place that an attacker wants to reach. */
  goal?: string | undefined;
}

export interface RunningImage {
  arch: ArchitectureName;
  draft: DraftTarget;
  trial: TrialRun;
}

function firstDraft(
  elf: Elf,
  arch: ArchitectureName,
  folder: string,
  machine: Reasoned<TargetKeys>,
): DraftTarget {
  const name =
    basename(elf.path, extname(elf.path))
      .replace(/\p{Cc}/gu, ' ')
      .trim()
      .slice(0, 100) || 'firmware';
  const kernel = relative(folder, elf.path).replace(/^(?=[~\s])/, './');
  const keys = [{ content: { name, kernel }, reason: '' }, machine];
  if (ARCHITECTURES[arch].hasVectorTables && vectorTableOf(elf) !== undefined) {
    const reason =
      'An instruction takes 2^5 ns, as on a core of about 30 MHz. This sets how often timers interrupt.';
    keys.push({ content: { 'icount-shift': 5 }, reason, guess: true });
  }
  if (ARCHITECTURES[arch].family !== 'x86') keys.push(SEMIHOSTING);
  if (listFunctions(elf).filter(({ name, reliable }) => name === 'main' && reliable).length === 1) {
    const reason =
      'Faults are injected from here on. To inject into one part only, add end: PLACE or functions: [NAME].';
    keys.push({ content: { start: 'main' }, reason });
  }
  const sleeps = elf.symbols
    .filter(({ kind }) => kind === 'function')
    .flatMap((symbol) => idleAddresses(elf, arch, symbol, 'sleeps'));
  return { folder, sleeps: [...new Set(sleeps)].slice(0, MAX_SLEEPS), keys, verdicts: [] };
}

/**
 * What went wrong with no fault injected. It completes "the image …". An image with a goal is meant to refuse
 * something, so it may end in a panic.
 */
function troubleIn(elf: Elf, trial: TrialRun, hasGoal: boolean): string | undefined {
  const { ending, refusal, faultPc, output, exitStatus, loop } = trial;
  if (!ending) return `did not start: ${refusal}`;
  if (!WORKING_ENDS.includes(ending.cause)) return ending.text;
  const holder = symbolFinder(elf)(loop?.pc ?? ending.pc)?.name ?? '';
  const handled = handlerOutcome(holder);
  if (handled === 'segfault' || (handled && !hasGoal)) return `ended in ${holder}`;
  if (output !== '' || exitStatus !== undefined) return undefined;
  if (loop?.pollsDevice) return `prints nothing, and ${loop.text}. QEMU may not model what it waits for`;
  return faultPc === undefined ? undefined : `faulted at ${hex(faultPc)}`;
}

/** Runs the image once more if it asks for input that is known. */
async function firstTrial(draft: DraftTarget): Promise<TrialRun> {
  const trial = await tryDraft(draft);
  const answer = answerTo(trial.output);
  if (!answer) return trial;
  draft.keys.push(answer);
  return tryDraft(draft);
}

/** Tries the given board, or each that fits the image's addresses, and takes the first on which it is seen to work. */
export async function findMachine(
  elf: Elf,
  arch: ArchitectureName,
  folder: string,
  { machine: given, goal }: FirmwareOptions,
  notice: (text: string) => void,
): Promise<RunningImage> {
  const troubles: string[] = [];
  let quiet: RunningImage | undefined;
  for (const machine of given === undefined ? likelyBoards(elf, arch) : [given]) {
    notice(`Trying the image on ${machine}.`);
    const reason =
      given === undefined ? "This board fits the image's addresses, and the image runs on it." : '';
    const draft = firstDraft(elf, arch, folder, { content: { machine }, reason, guess: given === undefined });
    const trial = await firstTrial(draft);
    const trouble = troubleIn(elf, trial, goal !== undefined);
    if (!trial.usedSemihosting) draft.keys = draft.keys.filter((key) => key !== SEMIHOSTING);
    if (trouble) troubles.push(`On ${machine} it ${trouble}`);
    else if (trial.output !== '' || trial.exitStatus !== undefined) return { arch, draft, trial };
    else quiet ??= { arch, draft, trial };
  }
  if (quiet) return quiet;
  throw new UserError(
    `${basename(elf.path)} does not run, even with no fault.\n${troubles.join('\n')}\n` +
      `Name its board with --machine; \`qemu-system-${arch} -machine help\` lists them`,
  );
}
