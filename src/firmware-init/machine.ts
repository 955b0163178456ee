/** Finds the board and the settings with which an image runs. */
import { basename, extname, relative } from 'node:path';
import type { TrialRun } from '../inject/external/index.js';
import { ARCHITECTURES, type ArchitectureName } from '../qemu/architectures.js';
import { UserError } from '../support/errors.js';
import { hex } from '../support/hex.js';
import type { Elf } from '../symbols/elf.js';
import { symbolFinder } from '../symbols/lines.js';
import { listFunctions } from '../symbols/names.js';
import { likelyBoards, vectorTableOf } from './boards.js';
import { type DraftTarget, type Reasoned, type TargetKeys, tryDraft } from './draft.js';
import { isFailureHandler } from './handlers.js';

/** The endings of a trial run that a working image can have. */
const WORKING_ENDS = ['exit-status', 'power-off', 'reset', 'halt', 'budget'];

const SEMIHOSTING: Reasoned<TargetKeys> = {
  content: { semihosting: true },
  reason: 'The image makes semihosting calls. They cannot change anything on the host.',
};

export interface RunningImage {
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
  return { folder, keys, verdicts: [] };
}

/** What went wrong with no fault injected. It completes "the image …". */
function troubleIn(elf: Elf, { ending, refusal, faultPc, output, exitStatus }: TrialRun): string | undefined {
  if (!ending) return `did not start: ${refusal}`;
  if (!WORKING_ENDS.includes(ending.cause)) return ending.text;
  const holder = symbolFinder(elf)(ending.pc)?.name;
  if (holder && isFailureHandler(holder)) return `ended in ${holder}`;
  const isSilent = output === '' && exitStatus === undefined;
  return faultPc !== undefined && isSilent ? `faulted at ${hex(faultPc)}` : undefined;
}

/** Tries the given board, or each that fits the image's addresses, and takes the first on which it is seen to work. */
export async function findMachine(
  elf: Elf,
  arch: ArchitectureName,
  folder: string,
  given: string | undefined,
  notice: (text: string) => void,
): Promise<RunningImage> {
  const troubles: string[] = [];
  let quiet: RunningImage | undefined;
  for (const machine of given === undefined ? likelyBoards(elf, arch) : [given]) {
    notice(`Trying the image on ${machine}.`);
    const reason =
      given === undefined ? "This board fits the image's addresses, and the image runs on it." : '';
    const draft = firstDraft(elf, arch, folder, { content: { machine }, reason, guess: given === undefined });
    const trial = await tryDraft(draft);
    const trouble = troubleIn(elf, trial);
    if (!trial.usedSemihosting) draft.keys = draft.keys.filter((key) => key !== SEMIHOSTING);
    if (trouble) troubles.push(`On ${machine} it ${trouble}`);
    else if (trial.output !== '' || trial.exitStatus !== undefined) return { draft, trial };
    else quiet ??= { draft, trial };
  }
  if (quiet) return quiet;
  throw new UserError(
    `${basename(elf.path)} does not run, even with no fault.\n${troubles.join('\n')}\n` +
      `Name its board with --machine; \`qemu-system-${arch} -machine help\` lists them`,
  );
}
