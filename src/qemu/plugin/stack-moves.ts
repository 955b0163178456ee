/** The runner's side of plugin/standalone/stack-moves.c. */
import { UserError } from '../../support/errors.js';
import { merged, type Span } from '../../support/spans.js';
import { type ArchitectureName, qemuProgram } from '../architectures.js';
import { ACCESS, MAX, MOVE } from './constants.js';
import { STACK_MOVES } from './protocol.js';
import { openStandalonePlugin } from './standalone.js';

const KINDS = { [MOVE.inBoot]: 'boot', [MOVE.inRun]: 'run', [MOVE.storeBelow]: 'store-below' } as const;
type KindNumber = keyof typeof KINDS;

/** The instruction at `pc` moved the stack pointer. For `store-below`, `to` is the address of a store. */
export interface StackMove {
  kind: (typeof KINDS)[KindNumber];
  pc: bigint;
  from: bigint;
  to: bigint;
}

export interface StackTrace {
  moves: StackMove[];
  /** What instructions read after the boot, and what they read or wrote. Undefined if that was too much to list. */
  reads: Span[] | undefined;
  touched: Span[] | undefined;
}

/** The bytes of a granule whose bits are set. */
function spansOf(address: bigint, bits: bigint): Span[] {
  const lowestFirst = [...bits.toString(2).padStart(ACCESS.granule, '0')].reverse().join('');
  return [...lowestFirst.matchAll(/1+/g)].map(({ index, 0: run }) => ({
    start: address + BigInt(index),
    bytes: run.length,
  }));
}

/**
 * `run` starts a QEMU with `args` added, boots the guest and calls `booted`. It then runs the guest to its end, with
 * one instruction in each translated block.
 */
export async function recordStackMoves(
  arch: ArchitectureName,
  run: (args: string[], booted: () => void) => Promise<unknown>,
): Promise<StackTrace> {
  const { args, shared } = await openStandalonePlugin('stack-moves', qemuProgram(arch), STACK_MOVES);
  try {
    await run(args, () => shared.write('kind', MOVE.inRun));
    const count = Number(shared.value('count'));
    if (count > MAX.stackMoves)
      throw new UserError(
        'the stack pointer moves in over a million ways, which is too many to find the stacks',
      );
    const moves = shared
      .elements('moves', count)
      .map((move) => ({ ...move, kind: KINDS[Number(move.kind) as KindNumber] }));
    const granuleCount = Number(shared.value('granuleCount'));
    if (granuleCount > MAX.touchedGranules) return { moves, reads: undefined, touched: undefined };
    const granules = shared.elements('granules', granuleCount);
    return {
      moves,
      reads: merged(granules.flatMap(({ address, read }) => spansOf(address, read))),
      touched: merged(granules.flatMap(({ address, read, written }) => spansOf(address, read | written))),
    };
  } finally {
    shared.close();
  }
}
