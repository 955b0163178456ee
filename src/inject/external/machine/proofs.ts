/** The runner's side of plugin/faults/proofs.c. A change that the plugin does not find makes the experiment an error. */
import { CODE, EDIT, MAX } from '../../../qemu/plugin/constants.js';
import type { Plugin } from '../../../qemu/plugin/plugin.js';
import type { EDIT_RECORD } from '../../../qemu/plugin/protocol.js';
import type { InputOf } from '../../../support/c-layout.js';
import { hex } from '../../../support/hex.js';
import { FaultNotMade } from '../../faults/apply-fault.js';

const NOT_MAPPED = 2n ** 64n - 1n;

/** A byte of the target's memory. */
export interface BytePlace {
  address: bigint;
  physical: bigint;
}

interface ListedEdit {
  location: string;
  record: InputOf<typeof EDIT_RECORD>;
  /** For a byte: whether the target's own page table was loaded when it was written. */
  inOwnSpace?: Promise<boolean> | undefined;
}

/** List each change as it is made, and call `check` once the guest has stopped again. */
export class Proofs {
  #edits: ListedEdit[] = [];
  #code: { pc: bigint; mayTrap: boolean } | undefined;

  constructor(private readonly plugin: Plugin) {}

  /** `number` is the GDB stub's. */
  register(location: string, number: number, before: bigint, value: bigint): void {
    this.#list({ location, record: { kind: EDIT.register, place: number, mask: before ^ value, value } });
  }

  byte(
    location: string,
    { address, physical }: BytePlace,
    value: bigint,
    inOwnSpace?: Promise<boolean>,
  ): void {
    this.#list({
      location,
      inOwnSpace,
      record: { kind: EDIT.byte, place: physical, address, mask: 0xff, value },
    });
  }

  /** `mayTrap` if the new bytes can begin a longer instruction, whose end the processor may be unable to fetch. */
  instruction(pc: bigint, bytes: Buffer, mayTrap: boolean): void {
    this.#code = { pc, mayTrap };
    this.plugin.write('replacedCode', { pc, length: bytes.length, bytes, fate: CODE.ignored });
  }

  /** Drops what is listed, as when an experiment was given up before the guest ran. */
  forget(): void {
    if (this.#code) this.plugin.clear('replacedCode');
    this.plugin.set({ editCount: 0 });
    this.#edits = [];
    this.#code = undefined;
  }

  /** `aborted` if QEMU has ended itself, as some do on an instruction that they cannot fetch or translate. */
  async check(aborted = false): Promise<void> {
    const edits = this.#edits;
    const code = this.#code && { ...this.#code, fate: this.plugin.value('replacedCode').fate };
    if (edits.length === 0 && !code) return;
    this.forget();
    for (const [index, found] of this.plugin.elements('edits', edits.length).entries()) {
      const { location, inOwnSpace } = edits[index] as ListedEdit;
      if (!found.proved) throw new FaultNotMade(location, 'the processor does not see the new value');
      // A mode with no paging sees every address as its own physical one.
      const isElsewhere = ![found.place, found.address, NOT_MAPPED].includes(found.mappedAt);
      if (inOwnSpace && isElsewhere && (await inOwnSpace))
        throw new FaultNotMade(
          location,
          `it went to ${hex(found.place)}, but the byte is at ${hex(found.mappedAt)}`,
        );
    }
    if (code && code.fate !== CODE.ran && !((code.fate === CODE.trapped || aborted) && code.mayTrap))
      throw new FaultNotMade(`the code at ${hex(code.pc)}`, 'the changed instruction did not run');
  }

  /** A later change to the same place stands for both. */
  #list(edit: ListedEdit): void {
    const earlier = this.#edits.findIndex(({ location }) => location === edit.location);
    const index = earlier < 0 ? this.#edits.length : earlier;
    if (index === MAX.edits)
      throw new RangeError(`a fault may change at most ${MAX.edits} registers and bytes at one moment`);
    this.#edits[index] = edit;
    this.plugin.writeElement('edits', index, edit.record);
    this.plugin.set({ editCount: this.#edits.length });
  }
}
