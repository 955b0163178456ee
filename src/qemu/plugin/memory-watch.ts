/** The runner's side of plugin/standalone/memory-watch.c. */
import type { Span } from '../../support/spans.js';
import { pluginSources } from './build.js';
import { MAX } from './constants.js';
import type { Plugin } from './plugin.js';
import { MEMORY_WATCH } from './protocol.js';
import { openStandalonePlugin, type StandalonePlugin } from './standalone.js';

const NOT_WATCHED = 2n ** 64n - 1n;

export interface PhysicalSpan extends Span {
  /** Where its first byte is in the machine. */
  physical: bigint;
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
  return pluginSources('memory-watch').join('');
}

export class MemoryWatch {
  private constructor(
    private readonly plugin: StandalonePlugin<typeof MEMORY_WATCH.fields>,
    private readonly spanCount: number,
  ) {}

  /** `moments` are the steps, rising, before which faults can be injected. Spans beyond the plugin's limit are not watched. */
  static async open(
    binary: string,
    spans: readonly PhysicalSpan[],
    moments: Uint32Array,
  ): Promise<MemoryWatch> {
    const watched = spans.slice(0, MAX.watchedSpans);
    const plugin = await openStandalonePlugin('memory-watch', binary, MEMORY_WATCH);
    const { shared } = plugin;
    shared.write('spanCount', watched.length);
    shared.write(
      'spans',
      watched.map(({ physical, bytes }) => ({ address: physical, bytes, firstByte: NOT_WATCHED })),
    );
    shared.write('momentCount', moments.length);
    shared.writeBytes('moments', new Uint8Array(moments.buffer, moments.byteOffset, moments.byteLength));
    return new MemoryWatch(plugin, watched.length);
  }

  /** For the QEMU that is to be watched. */
  get args(): string[] {
    return this.plugin.args;
  }

  /** For a guest without the main plugin: step 0 is the next execution of this address. Say so before QEMU starts. */
  countFrom(pc: number): void {
    this.plugin.shared.write('startPc', pc);
  }

  /** Takes steps from the main plugin, and has it announce the writes that it makes as a debugger would. */
  follow(main: Plugin): void {
    this.plugin.shared.write('controlPath', main.path);
    main.set({ announcesWrites: 1 });
  }

  /** The watch begins when the guest next runs. */
  start(): void {
    this.plugin.shared.write('start', 1);
  }

  /** After `countFrom`: the address of the instruction that the plugin took for the last moment's. */
  lastMomentPc(): number {
    return Number(this.plugin.shared.value('lastMomentPc'));
  }

  /** It can be read even if QEMU has ended. */
  read(): MemoryLog {
    const { shared } = this.plugin;
    return {
      firstBytes: shared
        .elements('spans', this.spanCount)
        .map(({ firstByte }) => (firstByte === NOT_WATCHED ? undefined : Number(firstByte))),
      otherReads: this.#words('otherReads', shared.value('byteCount')),
      entries: this.#words('log', shared.value('logCount')),
      completeUntil: Number(shared.value('completeUntil')),
    };
  }

  close(): void {
    this.plugin.shared.close();
  }

  /** An array's first elements as plain words. There may be millions, which is too many to make objects of. */
  #words(name: 'otherReads' | 'log', count: bigint): Uint32Array {
    const bytes = this.plugin.shared.read(name, Number(count) * MEMORY_WATCH.fields[name].element.bytes);
    return new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / Uint32Array.BYTES_PER_ELEMENT);
  }
}
