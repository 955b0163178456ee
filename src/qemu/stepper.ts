/** The runner's side of plugin/stepper.c, which counts instructions and stops a guest without its knowledge. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder } from '../support/folder-cache.js';
import { packagePath } from '../support/paths.js';
import { runTool, toolVersion } from '../support/tools.js';
import { optionValue } from './process.js';
import { ScratchFile } from './scratch-file.js';

/** These mirror plugin/control.h. */
export const STOP = { count: 1, marker: 2, serial: 4, zone: 8, idle: 16, power: 32, tainted: 64 } as const;
export const MODE = { texts: 1, zones: 2, trace: 4, guard: 8, strict: 16 } as const;
export const LINE_BYTES = 64;
export const MAX_ENTRIES = 64;
const MAX_DIRTY = 256;
const TEXT_BYTES = 1024;
const TRACED_BYTES = 24;
const FIELDS = [
  ...['steps', 'progress', 'stopAt', 'checked', 'mode', 'armed', 'idleNs', 'serialSeen', 'zone'],
  ...['reasons', 'hits', 'pc', 'tainted', 'dirtyCount'],
] as const;
const TABLES = ['markers', 'zones', 'devices'] as const;
const STATE_BYTES = 8 * (FIELDS.length + MAX_DIRTY);
const TABLE_BYTES = 8 + 16 * MAX_ENTRIES;
const TEXTS_AT = STATE_BYTES + TABLES.length * TABLE_BYTES;

type Field = (typeof FIELDS)[number];

export interface AddressRange {
  first: bigint;
  last: bigint;
}

export interface StepperBuild {
  library: string;
  /** The first line of QEMU's `--version`. */
  qemu: string;
}

/** Compiles the plugin for this QEMU, once. */
export async function buildStepper(binary: string): Promise<StepperBuild> {
  const qemu = await toolVersion(binary);
  const [, major, minor] = /(\d+)\.(\d+)/.exec(qemu) ?? [];
  const flags = ['-shared', '-fPIC', '-O2', `-DQEMU_VERSION=${100 * Number(major) + Number(minor)}`];
  const sources = readdirSync(packagePath('plugin')).map((name) =>
    readFileSync(packagePath('plugin', name), 'utf8'),
  );
  const folder = await cachedFolder('stepper', [process.arch, flags, sources], async (scratch) => {
    await runTool('gcc', [
      ...flags,
      '-o',
      join(scratch, 'stepper.so'),
      ...['stepper.c', 'clock.c'].map((name) => packagePath('plugin', name)),
    ]);
  });
  return { library: join(folder, 'stepper.so'), qemu };
}

export class Stepper {
  /** For QEMU to append the guest's serial output to. */
  readonly serial = new ScratchFile();
  readonly #control = new ScratchFile('memory');
  readonly #steps = new ScratchFile();
  readonly #code = new ScratchFile();
  /** A copy of the fields, exchanged with the plugin by `send` and `receive`. */
  readonly #state = Buffer.alloc(STATE_BYTES);

  constructor(texts: readonly Buffer[]) {
    const table = Buffer.alloc(8 + MAX_ENTRIES * (8 + TEXT_BYTES));
    table.writeUInt32LE(texts.length);
    texts.forEach((text, index) => {
      text.copy(table, table.writeBigUInt64LE(BigInt(text.length), 8 + index * (8 + TEXT_BYTES)));
    });
    this.#control.write(table, TEXTS_AT);
  }

  args({ library }: StepperBuild, x86: boolean): string[] {
    const files = { control: this.#control, serial: this.serial, steps: this.#steps, code: this.#code };
    const paths = Object.entries(files).map(([name, file]) => `${name}=${file.path}`);
    return ['-plugin', `file=${optionValue(library)},${paths.join(',')},x86=${Number(x86)}`];
  }

  /** Markers and zones apply to code that is translated from now on. */
  setTable(name: (typeof TABLES)[number], ranges: readonly AddressRange[]): void {
    const words = BigUint64Array.from([
      BigInt(ranges.length),
      ...ranges.flatMap(({ first, last }) => [first, last]),
    ]);
    this.#control.write(new Uint8Array(words.buffer), STATE_BYTES + TABLES.indexOf(name) * TABLE_BYTES);
  }

  get(field: Field): bigint {
    return this.#state.readBigUInt64LE(8 * FIELDS.indexOf(field));
  }

  set(values: Partial<Record<Field, number | bigint>>): void {
    for (const [field, value] of Object.entries(values)) {
      this.#state.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), 8 * FIELDS.indexOf(field as Field));
    }
  }

  send(): void {
    this.#control.write(this.#state, 0);
  }

  receive(): void {
    this.#control.read(this.#state, 0);
  }

  /** May be asked while the guest runs. */
  liveProgress(): bigint {
    return this.#control.read(Buffer.alloc(8), 8 * FIELDS.indexOf('progress')).readBigUInt64LE();
  }

  /** The addresses of the lines written under `MODE.guard`. */
  dirtyLines(): number[] {
    return Array.from(
      { length: Number(this.get('dirtyCount')) },
      (_, index) => LINE_BYTES * this.#state.readUInt32LE(8 * (FIELDS.length + index)),
    );
  }

  /** The instructions met under `MODE.trace`. One that was translated twice is there twice. */
  tracedCode(): { pc: bigint; bytes: Buffer }[] {
    const table = this.#code.read(Buffer.alloc(this.#code.size), 0);
    return Array.from({ length: table.length / TRACED_BYTES }, (_, index) => {
      const entry = table.subarray(index * TRACED_BYTES);
      return { pc: entry.readBigUInt64LE(), bytes: entry.subarray(9, 9 + entry.readUInt8(8)) };
    });
  }

  /** Calls `visit` with each traced step's index in `tracedCode`, without holding the trace in memory. */
  forEachStep(count: number, visit: (code: number, step: number) => void): void {
    const chunk = new Uint32Array(1 << 18);
    for (let first = 0; first < count; first += chunk.length) {
      const length = Math.min(chunk.length, count - first);
      this.#steps.read(Buffer.from(chunk.buffer, 0, 4 * length), 4 * first);
      for (let index = 0; index < length; index++) visit((chunk[index] as number) - 1, first + index);
    }
  }

  close(): void {
    for (const file of [this.serial, this.#control, this.#steps, this.#code]) file.close();
  }
}
