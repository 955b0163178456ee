import { InfrastructureError } from '../../support/errors.js';
import type { Qemu } from '../process.js';

/** Every instruction that the guest began, in order. Each round of a repeated string instruction is one. */
export interface Trace {
  /** The distinct addresses, in order of first use. */
  addresses: bigint[];
  /**
   * For each instruction, an index into `addresses`. One that faulted is here, and again if it is retried,
   * but `-icount` counts it only when it completes.
   */
  steps: Uint32Array;
}

const NEWLINE = 0x0a;
const SLASH = 0x2f;
const TRACE = Buffer.from('Trace ');
/** QEMU logs an instruction before running it, and these when it then did not. */
const RETRACTION = /^(Stopped execution of TB|cpu_io_recompile: rewound)/;

function parseHex(bytes: Buffer, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const code = bytes[at] as number;
    value = (value << 4) | ((code & 0xf) + (code >> 6) * 9);
  }
  return value;
}

/** Reads the log of `-d exec,nochain` as it comes, at four bytes an instruction. */
export class TraceReader {
  readonly #addresses: bigint[] = [];
  readonly #indexes = new Map<number, Map<number, number>>();
  #steps = new Uint32Array(1 << 16);
  #length = 0;
  #partial: Buffer = Buffer.alloc(0);

  get length(): number {
    return this.#length;
  }

  push(chunk: Buffer): void {
    const bytes = this.#partial.length > 0 ? Buffer.concat([this.#partial, chunk]) : chunk;
    let start = 0;
    for (let end = bytes.indexOf(NEWLINE); end >= 0; end = bytes.indexOf(NEWLINE, start)) {
      if (TRACE.every((code, offset) => bytes[start + offset] === code)) this.#addStep(bytes, start);
      else if (RETRACTION.test(bytes.toString('latin1', start, end)))
        this.#length = Math.max(0, this.#length - 1);
      start = end + 1;
    }
    this.#partial = bytes.subarray(start);
  }

  finish(): Trace {
    return {
      addresses: this.#addresses,
      steps: this.#steps.slice(0, this.#length),
    };
  }

  /** `Trace 0: 0x7f5e4c000100 [00000000/0010000c/000000b0/ff020201] name`: the second field is the address. */
  #addStep(bytes: Buffer, line: number): void {
    const start = bytes.indexOf(SLASH, line) + 1;
    const end = bytes.indexOf(SLASH, start);
    const middle = Math.max(start, end - 8);
    const high = parseHex(bytes, start, middle);
    const low = parseHex(bytes, middle, end);
    const indexes = this.#indexes.get(high) ?? new Map<number, number>();
    let index = indexes.get(low);
    if (index === undefined) {
      index = this.#addresses.push((BigInt(high >>> 0) << 32n) | BigInt(low >>> 0)) - 1;
      this.#indexes.set(high, indexes.set(low, index));
    }
    if (this.#length === this.#steps.length) {
      const larger = new Uint32Array(2 * this.#length);
      larger.set(this.#steps);
      this.#steps = larger;
    }
    this.#steps[this.#length++] = index;
  }
}

/** The command was renamed in QEMU 8.1. */
export async function translateSingly({ gdb }: Qemu, state: 'on' | 'off'): Promise<void> {
  if (!(await gdb.monitor(`one-insn-per-tb ${state}`))) return;
  const said = await gdb.monitor(`singlestep ${state}`);
  if (said) throw new InfrastructureError(`QEMU cannot trace single instructions: ${said}`);
}

/**
 * Traces what the guest executes during `run`, which must leave it stopped. Past `limit` steps the
 * guest is interrupted. An instruction that hits a watchpoint is begun, and so listed, twice.
 */
export async function recordTrace(
  qemu: Qemu,
  run: () => Promise<unknown>,
  limit: number = Number.POSITIVE_INFINITY,
): Promise<Trace> {
  const reader = new TraceReader();
  await translateSingly(qemu, 'on');
  await qemu.gdb.monitor('log exec,nochain');
  qemu.onLog = (bytes) => {
    const wasWithin = reader.length <= limit;
    reader.push(bytes);
    if (wasWithin && reader.length > limit) qemu.gdb.interrupt();
  };
  try {
    await run();
    await qemu.drain();
  } finally {
    qemu.onLog = undefined;
  }
  await qemu.gdb.monitor('log none');
  await translateSingly(qemu, 'off');
  return reader.finish();
}
