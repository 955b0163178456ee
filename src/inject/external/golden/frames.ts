/** Which frame holds each of the target's pages at each step. plugin/faults/frames.c follows them. */
import { MAX } from '../../../qemu/plugin/constants.js';
import { hex } from '../../../support/hex.js';
import type { AddressSpaces } from '../machine/address-spaces.js';
import type { ExternalMachine } from '../machine/machine.js';

/** The part of a `TargetPage` that says where it is. Addresses are hex. */
export interface PlacedPage {
  start: string;
  /** Where it is when the window opens, whatever page table is loaded. Absent on a processor with none. */
  physical?: string;
  /** If it moves in the window: where it is from each of these rising steps on. */
  moves?: { step: number; physical: string }[];
}

/** The physical address of the page's first byte, just before this step. */
export function frameAt({ start, physical = start, moves }: PlacedPage, step: number): bigint {
  return BigInt(moves?.findLast((move) => move.step <= step)?.physical ?? physical);
}

export const movesInWindow = ({ moves }: PlacedPage): boolean => moves !== undefined;

/** For a machine that is about to trace the window. Call `note` at each `STOP.remap`, and it fills in the pages' `moves`. */
export class FrameLog {
  readonly #pages: PlacedPage[];

  constructor(
    private readonly machine: ExternalMachine,
    private readonly spaces: AddressSpaces,
    pages: readonly PlacedPage[],
  ) {
    // A fault in a page that is not followed, and has moved, is an error: see proofs.ts.
    this.#pages = pages.filter(({ physical }) => physical !== undefined).slice(0, MAX.followedPages);
    for (const page of this.#pages) delete page.moves;
    machine.plugin.write(
      'followedPages',
      this.#pages.map((page) => ({ address: BigInt(page.start), physical: frameAt(page, 0) })),
    );
    machine.plugin.set({ followedCount: this.#pages.length });
  }

  async note(): Promise<void> {
    const { plugin, gdb, step } = this.machine;
    const isOwn = await this.spaces.isStartSpace(gdb);
    plugin.set({ inOtherSpace: Number(!isOwn) });
    const found = isOwn ? plugin.elements('followedPages', this.#pages.length) : [];
    for (const [index, { physical, isMapped }] of found.entries()) {
      const page = this.#pages[index] as PlacedPage;
      if (isMapped && physical !== frameAt(page, step))
        page.moves = [...(page.moves ?? []), { step, physical: hex(physical) }];
    }
  }
}
