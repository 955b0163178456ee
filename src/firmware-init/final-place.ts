/** Names the place at which an image has done its work, and only spins or sleeps. */
import { idleAddressesAt, type Rule } from '../inject/external/index.js';
import { hex } from '../support/hex.js';
import type { Elf, ElfSymbol } from '../symbols/elf.js';
import { symbolFinder } from '../symbols/lines.js';
import { countReferences } from '../symbols/references.js';
import { type Reasoned, tryDraft } from './draft.js';
import { isIdleName } from './idle.js';
import type { RunningImage } from './machine.js';

/** A function this small that never returns is there only to be a place to stop. */
const STOP_FUNCTION_BYTES = 16;
/** An image has stopped for good at a place that it passes this often, in a loop this short. */
const LOOP_ROUNDS = 50;
const LOOP_INSTRUCTIONS = 8;
/** The same for a loop that sleeps, which has an interrupt's handler in each round. */
const SLEEP_INSTRUCTIONS = 32;

type RulePlace = Pick<Rule, 'symbol' | 'address'>;

interface Candidate {
  place: RulePlace;
  /** Whether the image has several ways to get there. */
  isShared?: boolean;
}

function holderOf(elf: Elf, pc: bigint): ElfSymbol | undefined {
  const holder = symbolFinder(elf)(pc);
  return elf.symbols.filter(({ name }) => name === holder?.name).length === 1 ? holder : undefined;
}

/** This very instruction. A rebuild may move it. */
export function exactPlace(elf: Elf, pc: bigint): RulePlace {
  const holder = holderOf(elf, pc);
  if (!holder) return { address: hex(pc) };
  return { symbol: pc === holder.address ? holder.name : `${holder.name}+${hex(pc - holder.address)}` };
}

/** The names for the loop at `pc` that a rebuild leaves alone. */
function lastingPlaces(elf: Elf, { arch }: RunningImage, pc: bigint): Candidate[] {
  const holder = holderOf(elf, pc);
  if (!holder) return [];
  const { name, address, size } = holder;
  const isWhole = name !== 'main' && (pc === address || (size > 0 && size <= STOP_FUNCTION_BYTES));
  const idle = idleAddressesAt(elf, arch, address);
  return [
    ...(isWhole ? [{ place: { symbol: name }, isShared: countReferences(elf, holder, 2) > 1 }] : []),
    ...(idle.length > 0 ? [{ place: { symbol: `${name}+idle` }, isShared: countLoops(idle) > 1 }] : []),
  ];
}

/** Two idle instructions side by side, as a sleep and a jump, are one loop. */
function countLoops(addresses: readonly bigint[]): number {
  return addresses.filter((address, index) => index === 0 || address - (addresses[index - 1] ?? 0n) > 4n)
    .length;
}

/** The step by which the image is seen to have stopped for good. Undefined if it does more than wait. */
async function restingStep({ draft, trial }: RunningImage, pc: bigint): Promise<number | undefined> {
  if (trial.ending?.cause !== 'budget') return trial.ending?.step;
  const { ending } = await tryDraft(draft, [{ address: hex(pc), hit: LOOP_ROUNDS, outcome: 'ok' }]);
  return ending?.outcome === 'ok' ? ending.step : undefined;
}

/** `kind` says which names to try: those that outlast a rebuild, or the exact instruction. */
export async function byFinalPlace(
  elf: Elf,
  image: RunningImage,
  kind: 'lasting' | 'exact',
): Promise<Reasoned<Rule[]> | undefined> {
  const { draft, trial } = image;
  const { ending, loop, output } = trial;
  if (!ending) return undefined;
  const isTicking = ending.cause === 'budget' && draft.sleeps.includes(ending.pc);
  const pc = isTicking ? ending.pc : (loop?.pc ?? ending.pc);
  // A kernel's idle task also runs whenever the work has to wait, as it may in the next build.
  if (ending.cause === 'budget' && isIdleName(symbolFinder(elf)(pc)?.name ?? '')) return undefined;
  const candidates: Candidate[] =
    kind === 'lasting' ? lastingPlaces(elf, image, pc) : [{ place: exactPlace(elf, pc) }];
  for (const { place, isShared } of candidates) {
    const rule: Rule = { ...place, outcome: 'ok' };
    const first = await tryDraft(draft, [rule]);
    if (first.ending?.outcome !== 'ok' || first.output !== output) continue;
    const slack = LOOP_ROUNDS * (isTicking ? SLEEP_INSTRUCTIONS : LOOP_INSTRUCTIONS);
    if (((await restingStep(image, pc)) ?? Number.POSITIVE_INFINITY) - first.ending.step > slack) continue;
    const reason = [
      isTicking
        ? 'With no fault, the image gets here after its last output, and from then on sleeps between interrupts.'
        : 'With no fault, the image stops for good here.',
      isShared &&
        'This place is also reached from other code, such as checks that fail, and those runs end ok too. To tell them apart, give the checks a function of their own, and make that safe-stop.',
      kind === 'exact' && 'This place moves when you rebuild, so better call a function there and name that.',
    ];
    return { content: [rule], guess: true, reason: reason.filter(Boolean).join(' ') };
  }
  return undefined;
}
