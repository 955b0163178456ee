/** Works out the verdict that means "this run went well". */
import { stripVTControlCharacters } from 'node:util';
import type { Rule, TrialRun } from '../inject/external/index.js';
import { hex } from '../support/hex.js';
import type { Elf } from '../symbols/elf.js';
import { symbolFinder } from '../symbols/lines.js';
import { type Reasoned, TRIAL_INSTRUCTIONS, tryDraft } from './draft.js';
import { isIdleName } from './idle.js';
import type { RunningImage } from './machine.js';

type Ending = Reasoned<Rule[]>;

/** A function this small that never returns is there only to be a place to stop. */
const STOP_FUNCTION_BYTES = 16;
/** An image has stopped for good at a place that it passes this often, in a loop this short. */
const [LOOP_ROUNDS, LOOP_INSTRUCTIONS] = [50, 8];
/** How much of an endless image is taken as one run. */
const [ENDLESS_LINES, ENDLESS_INSTRUCTIONS] = [10, 100_000];

function byExit({ exitStatus }: TrialRun): Ending | undefined {
  if (exitStatus === undefined) return undefined;
  const content: Rule[] = [
    { exit: exitStatus, outcome: 'ok' },
    { exit: exitStatus === 0 ? 'nonzero' : 0, outcome: 'propagated' },
  ];
  return exitStatus === 0
    ? { content, reason: 'With no fault, the image exits with status 0.' }
    : {
        content,
        guess: true,
        reason: `With no fault, the image exits with status ${exitStatus}. Check that this means success.`,
      };
}

function placeAt(elf: Elf, pc: bigint): Pick<Rule, 'symbol' | 'address'> {
  const holder = symbolFinder(elf)(pc);
  if (!holder || elf.symbols.filter(({ name }) => name === holder.name).length > 1)
    return { address: hex(pc) };
  const isWhole =
    pc === holder.address ||
    (holder.size > 0 && holder.size <= STOP_FUNCTION_BYTES && holder.name !== 'main');
  return { symbol: isWhole ? holder.name : `${holder.name}+${hex(pc - holder.address)}` };
}

function rebuildWarning({ symbol }: Pick<Rule, 'symbol'>): string {
  return symbol && !symbol.includes('+')
    ? ''
    : ' This place moves when you rebuild, so better call a function there and name that.';
}

/** The image sleeps or spins for ever at a place that it reaches only once all its work is done. */
async function byFinalLoop(elf: Elf, { draft, trial }: RunningImage): Promise<Ending | undefined> {
  const { ending, output } = trial;
  if (!ending || isIdleName(symbolFinder(elf)(ending.pc)?.name ?? '')) return undefined;
  const rule: Rule = { ...placeAt(elf, ending.pc), outcome: 'ok' };
  const first = await tryDraft(draft, [rule]);
  if (first.ending?.outcome !== 'ok' || first.output !== output) return undefined;
  const spun = [{ address: hex(ending.pc), hit: LOOP_ROUNDS, outcome: 'ok' } as const];
  const last = ending.cause === 'budget' ? (await tryDraft(draft, spun)).ending : ending;
  if (!last || last.step - first.ending.step > LOOP_ROUNDS * LOOP_INSTRUCTIONS) return undefined;
  return {
    content: [rule],
    guess: true,
    reason: `With no fault, the image stops for good here.${rebuildWarning(rule)}`,
  };
}

/** Counting lines, and not naming the last one, lets a run that prints a wrong result end too. */
async function byOutput({ draft, trial }: RunningImage): Promise<Ending | undefined> {
  const output = stripVTControlCharacters(trial.output);
  if (output.trim() === '') return undefined;
  const lines = output.split('\n').length - 1;
  const isEndless =
    trial.ending?.cause === 'budget' &&
    (await tryDraft(draft, [], TRIAL_INSTRUCTIONS / 2)).output !== trial.output;
  if (lines > 0 && (isEndless || output.endsWith('\n'))) {
    const hit = isEndless ? Math.min(lines, ENDLESS_LINES) : lines;
    const last = JSON.stringify(output.split('\n')[hit - 1]?.trim().slice(0, 60));
    const reason = `${isEndless ? 'The image prints for ever' : 'The image prints no more, but never ends'}, so a run ends with line ${hit} of its output. With no fault that is ${last}.`;
    return { content: [{ serial: '\n', ...(hit > 1 && { hit }), outcome: 'ok' }], guess: true, reason };
  }
  const serial = (output.split('\n').at(-1) ?? '').slice(-20);
  const hit = output.split(serial).length - 1;
  const reason =
    'The image never ends, so a run ends with the last text that it prints. A run that prints another counts as hung.';
  return { content: [{ serial, ...(hit > 1 && { hit }), outcome: 'ok' }], guess: true, reason };
}

/** With nothing else to go by, a run ends once it has passed some place a fixed number of times. */
async function byCount(elf: Elf, { draft }: RunningImage): Promise<Ending> {
  const { ending } = await tryDraft(draft, [], ENDLESS_INSTRUCTIONS);
  const place = placeAt(elf, ending?.pc ?? elf.entry);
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

export async function findEnding(elf: Elf, image: RunningImage): Promise<Ending> {
  return (
    byExit(image.trial) ?? (await byFinalLoop(elf, image)) ?? (await byOutput(image)) ?? byCount(elf, image)
  );
}
