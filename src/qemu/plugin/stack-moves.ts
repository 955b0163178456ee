/** The runner's side of plugin/standalone/stack-moves.c. */
import { UserError } from '../../support/errors.js';
import type { ArchitectureName } from '../architectures.js';
import { MAX, MOVE } from './constants.js';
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

/**
 * `run` starts a QEMU with `args` added, boots the guest and calls `booted`. It then runs the guest to its end, with
 * one instruction in each translated block.
 */
export async function recordStackMoves(
  arch: ArchitectureName,
  run: (args: string[], booted: () => void) => Promise<unknown>,
): Promise<StackMove[]> {
  const { args, shared } = await openStandalonePlugin('stack-moves', `qemu-system-${arch}`, STACK_MOVES);
  try {
    await run(args, () => shared.write('kind', MOVE.inRun));
    const count = Number(shared.value('count'));
    if (count > MAX.stackMoves)
      throw new UserError(
        'the stack pointer moves in over a million ways, which is too many to find the stacks',
      );
    return shared
      .elements('moves', count)
      .map((move) => ({ ...move, kind: KINDS[Number(move.kind) as KindNumber] }));
  } finally {
    shared.close();
  }
}
