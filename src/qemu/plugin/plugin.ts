/** The runner's side of the plugin, which counts instructions and stops a guest without its knowledge. */

import { type NamesOf, readElements, type U64, u64 } from '../../support/c-layout.js';
import type { InstructionSetName } from '../architectures.js';
import { optionValue } from '../process.js';
import { ScratchFile } from '../scratch-file.js';
import type { PluginBuild } from './build.js';
import { TRACE } from './constants.js';
import { SAVED, SHARED, TRACED_INSTRUCTION } from './protocol.js';
import { SharedFile } from './shared-file.js';

export { buildPlugin, type PluginBuild } from './build.js';
export { MODE, STOP } from './constants.js';

type SharedFields = typeof SHARED.fields;
/** The fields that are one 64-bit number. */
export type PluginField = NamesOf<SharedFields, U64>;

/** An instruction as QEMU translated it. */
export interface TracedInstruction {
  pc: bigint;
  bytes: Buffer;
  set: InstructionSetName;
}

/** protocol.ts has the fields. Tables are read and written at once, and the others by `send` and `receive`. */
export class Plugin extends SharedFile<SharedFields> {
  readonly #files = new Map<string, ScratchFile>();
  readonly #steps = this.file('steps');
  readonly #code = this.file('code');
  /** What the guest has printed on its consoles. */
  readonly serial = this.file('serial');
  readonly #view = new DataView(this.copy.buffer, this.copy.byteOffset, this.copy.length);

  constructor() {
    super(SHARED, 'memory', SAVED.end);
  }

  /** A file that a module opens with `open_runner_file(name)`. Ask for it before `args`. */
  file(name: string, place?: 'memory'): ScratchFile {
    const file = this.#files.get(name) ?? new ScratchFile(place);
    this.#files.set(name, file);
    return file;
  }

  /** `more` is for `plugin_argument`. */
  args({ library }: PluginBuild, more: Record<string, string> = {}): string[] {
    const paths = Object.fromEntries([...this.#files].map(([name, { path }]) => [name, path]));
    const values = Object.entries({ file: library, control: this.path, ...paths, ...more });
    return ['-plugin', values.map(([name, value]) => `${name}=${optionValue(value)}`).join()];
  }

  /** A number, or an element of an array of numbers, as of the last `receive`. */
  get(field: PluginField): bigint;
  get(field: 'hitsPassed' | 'coreRegisters', index: number): bigint;
  get(field: keyof SharedFields, index = 0): bigint {
    return this.#view.getBigUint64(SHARED.offsets[field] + u64.bytes * index, true);
  }

  /** Sets numbers, for the next `send`. */
  set(values: Partial<Record<PluginField, number | bigint>>): void {
    let field: PluginField;
    for (field in values)
      this.#view.setBigUint64(SHARED.offsets[field], BigInt(values[field] as number), true);
  }

  /** The state fields, to keep with a checkpoint. */
  saveState(): Buffer {
    return Buffer.from(this.copy.subarray(SAVED.start));
  }

  loadState(state: Buffer): void {
    state.copy(this.copy, SAVED.start);
    this.set({ wasRestored: 1 });
  }

  /** The instructions met under `MODE.trace`. One that was translated twice is there twice. */
  tracedCode(): TracedInstruction[] {
    const table = this.#code.read(Buffer.alloc(this.#code.size), 0);
    return readElements(TRACED_INSTRUCTION, table, 0, table.length / TRACED_INSTRUCTION.bytes).map(
      ({ pc, length, bytes, set }) => ({
        pc,
        bytes: bytes.subarray(0, length),
        set: set as InstructionSetName,
      }),
    );
  }

  /** Calls `visit` with each traced step's index in `tracedCode`, without holding the trace in memory. */
  forEachStep(count: number, visit: (code: number, step: number, afterException: boolean) => void): void {
    const chunk = new Uint32Array(1 << 18);
    for (let first = 0; first < count; first += chunk.length) {
      const length = Math.min(chunk.length, count - first);
      this.#steps.read(Buffer.from(chunk.buffer, 0, 4 * length), 4 * first);
      for (let index = 0; index < length; index++) {
        const word = chunk[index] as number;
        visit((word % TRACE.afterException) - 1, first + index, word >= TRACE.afterException);
      }
    }
  }

  override close(): void {
    super.close();
    for (const file of this.#files.values()) file.close();
  }
}
