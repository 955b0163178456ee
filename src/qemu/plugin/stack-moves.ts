/** The runner's side of plugin/standalone/stack-moves.c. */
import { UserError } from '../../support/errors.js';
import { ARCHITECTURES, type ArchitectureName } from '../architectures.js';
import { openStandalonePlugin } from './standalone.js';

const KINDS = ['boot', 'run', 'store-below'] as const;
const MAX_MOVES = 1 << 20;
const HEADER_BYTES = 16;
const MOVE_BYTES = 32;

/** The instruction at `pc` moved the stack pointer. For `store-below`, `to` is the address of a store. */
export interface StackMove {
  kind: (typeof KINDS)[number];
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
  const { family, stackPointer } = ARCHITECTURES[arch];
  const { args, shared } = await openStandalonePlugin('stack-moves', `qemu-system-${arch}`, {
    READ_REGISTER: `${family}_cpu_gdb_read_register`,
    STACK_POINTER: stackPointer.number,
    SPLIT_LOADS: Number(stackPointer.loadedInHalves),
  });
  try {
    await run(args, () => shared.write(Buffer.of(KINDS.indexOf('run')), 0));
    const count = Number(shared.read(Buffer.alloc(8), 8).readBigUInt64LE());
    if (count > MAX_MOVES)
      throw new UserError(
        'the stack pointer moves in over a million ways, which is too many to find the stacks',
      );
    const table = shared.read(Buffer.alloc(count * MOVE_BYTES), HEADER_BYTES);
    return Array.from({ length: count }, (_, index) => {
      const word = (at: number): bigint => table.readBigUInt64LE(index * MOVE_BYTES + 8 * at);
      return { kind: KINDS[Number(word(0))] as StackMove['kind'], pc: word(1), from: word(2), to: word(3) };
    });
  } finally {
    shared.close();
  }
}
