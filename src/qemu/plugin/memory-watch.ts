/** The runner's side of plugin/standalone/memory-watch.c. */
import { readFileSync } from 'node:fs';
import { packagePath } from '../../support/paths.js';
import type { Plugin, PluginBuild } from './plugin.js';
import { openStandalonePlugin, type StandalonePlugin } from './standalone.js';

const LIMITS = {
  MAX_WATCHED_SPANS: 1 << 14,
  MAX_WATCHED_BYTES: 16 << 20,
  MAX_WATCH_LOG: 16 << 20,
  MAX_WATCH_MOMENTS: 50e6,
};
const SPAN_BYTES = 24;
const SPANS = 144;
const OTHER_READS = SPANS + SPAN_BYTES * LIMITS.MAX_WATCHED_SPANS;
const LOG = OTHER_READS + 4 * LIMITS.MAX_WATCHED_BYTES;
/** Offsets in the plugin's structure. */
const AT = {
  start: 0,
  startPc: 8,
  pluginOffsets: 16,
  controlPath: 32,
  counts: 96,
  results: 112,
  lastMomentPc: 136,
  moments: LOG + 8 * LIMITS.MAX_WATCH_LOG,
};

export interface PhysicalSpan {
  physical: bigint;
  bytes: number;
}

/** The watched bytes are numbered from 0. Two addresses of one byte have the same number. */
export interface MemoryLog {
  /** For each span, the number of its first byte. Undefined if it is not plain RAM, or there was no room for it. */
  firstBytes: (number | undefined)[];
  /** For each byte, how many reads were not an instruction's loads. */
  otherReads: Uint32Array;
  /**
   * Pairs of words, in order of time: a byte, and 2 × moment + 1 for a write or + 0 for a read. Each is the first
   * access to the byte from that moment to the next. The last moment lasts to the end of the run.
   */
  entries: Uint32Array;
  /** Accesses from this moment on may be missing. It is the number of moments if none is. */
  completeUntil: number;
}

/** For the key of whatever is cached from a log. */
export function memoryWatchSource(): string {
  return readFileSync(packagePath('plugin', 'standalone', 'memory-watch.c'), 'utf8');
}

export class MemoryWatch {
  private constructor(
    private readonly plugin: StandalonePlugin,
    private readonly spanCount: number,
  ) {}

  /** `moments` are the steps, rising, before which faults can be injected. Spans beyond the plugin's limit are not watched. */
  static async open(
    binary: string,
    spans: readonly PhysicalSpan[],
    moments: Uint32Array,
  ): Promise<MemoryWatch> {
    const watched = spans.slice(0, LIMITS.MAX_WATCHED_SPANS);
    const watch = new MemoryWatch(await openStandalonePlugin('memory-watch', binary, LIMITS), watched.length);
    watch.#write(AT.counts, [watched.length, moments.length]);
    watch.#write(
      SPANS,
      watched.flatMap(({ physical, bytes }) => [physical, bytes, -1]),
    );
    watch.plugin.shared.write(
      new Uint8Array(moments.buffer, moments.byteOffset, moments.byteLength),
      AT.moments,
    );
    return watch;
  }

  /** For the QEMU that is to be watched. */
  get args(): string[] {
    return this.plugin.args;
  }

  /** For a guest with no plugin: step 0 is the next execution of this address. Say so before QEMU starts. */
  countFrom(pc: number): void {
    this.#write(AT.startPc, [pc]);
  }

  /** Takes steps from the plugin, and has it announce the writes that it makes as a debugger would. */
  follow(plugin: Plugin, { layout }: PluginBuild): void {
    const offsets = ['steps', 'debugWrite'].map((name) => layout.variables[name]?.offset ?? -1);
    this.#write(AT.pluginOffsets, offsets);
    this.plugin.shared.write(Buffer.from(plugin.file('control').path), AT.controlPath);
    plugin.set({ announcesWrites: 1 });
  }

  /** The watch begins when the guest next runs. */
  start(): void {
    this.#write(AT.start, [1]);
  }

  /** After `countFrom`: the address of the instruction that the plugin took for the last moment's. */
  lastMomentPc(): number {
    return Number(this.#read(BigUint64Array, AT.lastMomentPc, 1)[0]);
  }

  /** It can be read even if QEMU has ended. */
  read(): MemoryLog {
    const [byteCount, logCount, completeUntil] = this.#read(BigUint64Array, AT.results, 3);
    const spans = this.#read(BigInt64Array, SPANS, 3 * this.spanCount);
    return {
      firstBytes: Array.from({ length: this.spanCount }, (_, index) => {
        const first = Number(spans[3 * index + 2]);
        return first < 0 ? undefined : first;
      }),
      otherReads: this.#read(Uint32Array, OTHER_READS, Number(byteCount)),
      entries: this.#read(Uint32Array, LOG, 2 * Number(logCount)),
      completeUntil: Number(completeUntil),
    };
  }

  close(): void {
    this.plugin.shared.close();
  }

  #write(offset: number, words: readonly (number | bigint)[]): void {
    this.plugin.shared.write(new Uint8Array(BigUint64Array.from(words, BigInt).buffer), offset);
  }

  #read<Words extends { buffer: ArrayBuffer }>(
    Kind: new (count: number) => Words,
    offset: number,
    count: number,
  ): Words {
    const words = new Kind(count);
    this.plugin.shared.read(Buffer.from(words.buffer), offset);
    return words;
  }
}
