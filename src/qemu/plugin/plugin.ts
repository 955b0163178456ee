/** The runner's side of the plugin, which counts instructions and stops a guest without its knowledge. */
import type { InstructionSetName } from '../architectures.js';
import { optionValue } from '../process.js';
import { ScratchFile } from '../scratch-file.js';
import type { PluginBuild, SharedLayout } from './build.js';

export { buildPlugin, type PluginBuild } from './build.js';
export { MODE, STOP } from './constants.js';

/** What plugin/trace.c writes for an instruction: its address, its length, 15 bytes, and its instruction set's name. */
const TRACED_BYTES = 32;
const SET_NAME_AT = 24;
const AFTER_EXCEPTION = 2 ** 31;

/** An instruction as QEMU translated it. */
export interface TracedInstruction {
  pc: bigint;
  bytes: Buffer;
  set: InstructionSetName;
}

export interface AddressRange {
  first: bigint;
  last: bigint;
}

/** Variables go by their names in the plugin, in camel case. An unknown name is an error. */
export class Plugin {
  readonly #files = new Map<string, ScratchFile>();
  readonly #control = this.file('control', 'memory');
  readonly #steps = this.file('steps');
  readonly #code = this.file('code');
  /** What the guest has printed on its consoles. */
  readonly serial = this.file('serial');
  /** A copy of the FIELD and STATE variables, exchanged with the plugin by `send` and `receive`. */
  readonly #fields: Buffer;
  readonly #view: DataView;
  readonly #variables: ReadonlyMap<string, SharedLayout['variables'][string]>;

  constructor(private readonly layout: SharedLayout) {
    this.#fields = Buffer.alloc(layout.stateEnd);
    this.#view = new DataView(this.#fields.buffer, this.#fields.byteOffset, layout.stateEnd);
    this.#variables = new Map(Object.entries(layout.variables));
    this.#control.write(Buffer.alloc(1), layout.bytes - 1);
  }

  /** A file that a module opens with `open_runner_file(name)`. Ask for it before `args`. */
  file(name: string, place?: 'memory'): ScratchFile {
    const file = this.#files.get(name) ?? new ScratchFile(place);
    this.#files.set(name, file);
    return file;
  }

  /** `more` is for `plugin_argument`. */
  args({ library }: PluginBuild, x86: boolean, more: Record<string, string> = {}): string[] {
    const paths = Object.fromEntries([...this.#files].map(([name, { path }]) => [name, path]));
    const values = Object.entries({ file: library, ...paths, x86: String(Number(x86)), ...more });
    return ['-plugin', values.map(([name, value]) => `${name}=${optionValue(value)}`).join()];
  }

  /** A 64-bit FIELD or STATE variable, or an element of an array of them, as of the last `receive`. */
  get(field: string, index = 0): bigint {
    return this.#view.getBigUint64(this.#locate(field, 8 * index, 8), true);
  }

  /** The first elements of such an array. */
  getAll(field: string, count: number): bigint[] {
    const offset = this.#locate(field, 0, 8 * count);
    const values: bigint[] = [];
    for (let index = 0; index < count; index++)
      values.push(this.#view.getBigUint64(offset + 8 * index, true));
    return values;
  }

  /** Sets 64-bit FIELD or STATE variables, for the next `send`. */
  set(values: Record<string, number | bigint>): void {
    for (const field in values)
      this.#view.setBigUint64(this.#locate(field, 0, 8), BigInt(values[field] as number), true);
  }

  /** The bytes of any shared variable, by default all of them. */
  read(name: string, from = 0, length = (this.layout.variables[name]?.bytes ?? 0) - from): Buffer {
    const offset = this.#locate(name, from, length);
    return offset < this.#fields.length
      ? Buffer.from(this.#fields.subarray(offset, offset + length))
      : this.#control.read(Buffer.alloc(length), offset);
  }

  /** A TABLE is written at once, and other variables by the next `send`. */
  write(name: string, bytes: Uint8Array, from = 0): void {
    const offset = this.#locate(name, from, bytes.length);
    if (offset < this.#fields.length) this.#fields.set(bytes, offset);
    else this.#control.write(bytes, offset);
  }

  /** Writes the start of an array of 64-bit numbers. */
  writeWords(name: string, words: readonly (number | bigint)[]): void {
    this.write(name, new Uint8Array(BigUint64Array.from(words, BigInt).buffer));
  }

  /** Writes a `struct ranges`. */
  setTable(name: string, ranges: readonly AddressRange[]): void {
    this.writeWords(name, [ranges.length, ...ranges.flatMap(({ first, last }) => [first, last])]);
  }

  /** Every module's STATE variables, to keep with a checkpoint. */
  saveState(): Buffer {
    return Buffer.from(this.#fields.subarray(this.layout.stateStart));
  }

  loadState(state: Buffer): void {
    state.copy(this.#fields, this.layout.stateStart);
    this.set({ wasRestored: 1 });
  }

  send(): void {
    this.#control.write(this.#fields, 0);
  }

  receive(): void {
    this.#control.read(this.#fields, 0);
  }

  /** The instructions met under `MODE.trace`. One that was translated twice is there twice. */
  tracedCode(): TracedInstruction[] {
    const table = this.#code.read(Buffer.alloc(this.#code.size), 0);
    return Array.from({ length: table.length / TRACED_BYTES }, (_, index) => {
      const entry = table.subarray(index * TRACED_BYTES);
      return {
        pc: entry.readBigUInt64LE(),
        bytes: entry.subarray(9, 9 + entry.readUInt8(8)),
        set: entry.toString('latin1', SET_NAME_AT, TRACED_BYTES).trim() as InstructionSetName,
      };
    });
  }

  /** Calls `visit` with each traced step's index in `tracedCode`, without holding the trace in memory. */
  forEachStep(count: number, visit: (code: number, step: number, afterException: boolean) => void): void {
    const chunk = new Uint32Array(1 << 18);
    for (let first = 0; first < count; first += chunk.length) {
      const length = Math.min(chunk.length, count - first);
      this.#steps.read(Buffer.from(chunk.buffer, 0, 4 * length), 4 * first);
      for (let index = 0; index < length; index++) {
        const word = chunk[index] as number;
        visit((word % AFTER_EXCEPTION) - 1, first + index, word >= AFTER_EXCEPTION);
      }
    }
  }

  close(): void {
    for (const file of this.#files.values()) file.close();
  }

  #locate(name: string, from: number, length: number): number {
    const variable = this.#variables.get(name);
    if (!variable) throw new RangeError(`the plugin has no shared variable named ${name}`);
    if (from + length > variable.bytes)
      throw new RangeError(`the plugin's ${name} has ${variable.bytes} bytes, not ${from + length}`);
    return variable.offset + from;
  }
}
