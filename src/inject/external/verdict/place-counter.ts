/** Decides whether a stop at a verdict's address counts, and keeps a record of each that does not. */
import { type AddressSpaces, sharedFiles } from '../machine/address-spaces.js';
import { isReached, MARKER } from '../machine/events.js';
import type { ExternalMachine } from '../machine/machine.js';
import type { CodePlace, Program } from '../target/program.js';

/** The address of `verdicts[index]` ran, and the code there was taken for another file's. */
export interface UncountedPlace {
  index: number;
  /** The root of the page table. 0 with no paging. */
  space: bigint;
  times: number;
}

export class PlaceCounter {
  /** In the order in which each first happened. */
  readonly uncounted: UncountedPlace[] = [];

  constructor(
    private readonly machine: ExternalMachine,
    private readonly program: Program,
    private readonly spaces: AddressSpaces,
  ) {}

  /** Whether the guest has stopped at the place of `verdicts[index]`, for the time that its hit count names. */
  isReached(index: number): Promise<boolean> {
    return isReached(this.machine.plugin, MARKER.rule(index), () => this.#isRightCode(index));
  }

  /** The first place that went uncounted where it does not in the golden run. */
  firstBeyond(golden: readonly UncountedPlace[]): CodePlace | undefined {
    const found = this.uncounted.find(
      ({ index, space }) => !golden.some((each) => each.index === index && each.space === space),
    );
    return found && this.program.markers[found.index];
  }

  async #isRightCode(index: number): Promise<boolean> {
    const { machine, program, spaces } = this;
    const place = program.markers[index];
    if (!place?.file || (await spaces.holds(machine.gdb, place.file))) return true;
    const space = (await spaces.current(machine.gdb)) ?? 0n;
    // An image that was signed or tampered with differs from its ELF file. With no paging, and no other file at
    // these addresses, the code at the place is enough to tell that it is that image.
    const isAlone = space === 0n && !sharedFiles(program).includes(program.files.indexOf(place.file));
    if (isAlone && (await spaces.isLoadedAt(machine.gdb, { ...place, address: machine.pc }))) return true;
    const earlier = this.uncounted.find((each) => each.index === index && each.space === space);
    if (earlier) earlier.times++;
    else this.uncounted.push({ index, space, times: 1 });
    return false;
  }
}
