/** The runner's half of harness/kernel/probe.h. */

const STOPS = [undefined, 'window', 'trap', 'end'] as const;
const MODES = ['ticking', 'to-trap', 'unarmed'] as const;
const ENDINGS = [undefined, 'passed', 'check-failed', 'crashed', 'panic', 'deadlock', 'over-budget'] as const;
const EVENT_KINDS = [undefined, 'fault', 'rebooted', 'wake', 'upcall', 'replay', 'retry'] as const;

const EVENT_BYTES = 12;
const EVENTS = 64;
const CONSOLE_BYTES = 512;
const AT = {
  stop: 16,
  ending: 20,
  registers: 24,
  ramEnd: 28,
  faulted: 32,
  faultCount: 36,
  served: 40,
  time: 44,
  lastFault: 48,
  eventCount: 60,
  consoleLength: 64,
  events: 68,
  console: 68 + EVENTS * EVENT_BYTES,
};
export const PROBE_BYTES: number = AT.console + CONSOLE_BYTES;

/** The general registers, in the order of their encoding. */
export const REGISTERS = ['eax', 'ecx', 'edx', 'ebx', 'esp', 'ebp', 'esi', 'edi'] as const;
/** `struct registers` of kernel.h, a word each. */
const FRAME = ['edi', 'esi', 'ebp', '', 'ebx', 'edx', 'ecx', 'eax', 'eip', 'cs', 'eflags', 'esp'];

export function frameOffset(register: string): number {
  return 4 * FRAME.indexOf(register);
}

/** `enum fault_cause` of kernel.h. */
const CAUSES: Record<number, string> = {
  0: 'divide-error',
  1: 'debug-trap',
  5: 'bound-exceeded',
  6: 'invalid-opcode',
  13: 'general-protection',
  14: 'page-fault',
  32: 'bad-syscall',
  33: 'bad-capability',
  34: 'bad-return',
  35: 'spin',
  36: 'bad-reply',
  37: 'requested',
  38: 'copies-differ',
  39: 'kernel-exception',
  40: 'passes-differ',
};

export function causeName(cause: number): string {
  return CAUSES[cause] ?? `exception-${cause}`;
}

export interface Command {
  mode: (typeof MODES)[number];
  /** Instructions until the trap or the first tick. */
  count?: number;
  budgetTicks?: number;
  /** False leaves the console on the serial port, as it is during every boot. */
  attached?: boolean;
}

export function encodeCommand({ mode, count = 0, budgetTicks = 0, attached = true }: Command): Buffer {
  return Buffer.from(Uint32Array.of(Number(attached), MODES.indexOf(mode), count, budgetTicks).buffer);
}

export interface ProbeEvent {
  kind: (typeof EVENT_KINDS)[number];
  component: number;
  thread: number;
  detail: number;
  value: number;
  time: number;
}

/** `struct probe` as it was at a stop. The log and the console are decoded only when asked for. */
export class Probe {
  readonly stop: (typeof STOPS)[number];
  readonly ending: (typeof ENDINGS)[number];
  /** The address of the interrupted code's registers. */
  readonly registers: number;
  readonly ramEnd: number;
  readonly faulted: number;
  readonly faultCount: number;
  readonly served: number;
  readonly time: number;
  readonly eventCount: number;
  readonly #bytes: Buffer;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.stop = STOPS[bytes.readUInt32LE(AT.stop)];
    this.ending = ENDINGS[bytes.readUInt32LE(AT.ending)];
    this.registers = bytes.readUInt32LE(AT.registers);
    this.ramEnd = bytes.readUInt32LE(AT.ramEnd);
    this.faulted = bytes.readUInt32LE(AT.faulted);
    this.faultCount = bytes.readUInt32LE(AT.faultCount);
    this.served = bytes.readUInt32LE(AT.served);
    this.time = bytes.readUInt32LE(AT.time);
    this.eventCount = this.faultCount && bytes.readUInt32LE(AT.eventCount);
  }

  /** For a guest that ran past its budget and could no longer say so. */
  static overBudget(): Probe {
    const bytes = Buffer.alloc(PROBE_BYTES);
    bytes.writeUInt32LE(STOPS.indexOf('end'), AT.stop);
    bytes.writeUInt32LE(ENDINGS.indexOf('over-budget'), AT.ending);
    return new Probe(bytes);
  }

  lastFault(): ProbeEvent {
    return this.#event(AT.lastFault);
  }

  /** From the first fault that the workload did not ask for, if there was one. */
  events(): ProbeEvent[] {
    const events: ProbeEvent[] = [];
    for (let i = 0; i < Math.min(this.eventCount, EVENTS); i++) {
      events.push(this.#event(AT.events + i * EVENT_BYTES));
    }
    return events;
  }

  /** As if the events from this one on, and the stop, had come so many instructions later. */
  delayed(firstEvent: number, instructions: number): Probe {
    const bytes = Buffer.from(this.#bytes);
    const times = Array.from({ length: EVENTS }, (_, index) => AT.events + index * EVENT_BYTES + 8);
    for (const at of [AT.time, ...times.slice(firstEvent)])
      bytes.writeUInt32LE((bytes.readUInt32LE(at) + instructions) >>> 0, at);
    return new Probe(bytes);
  }

  /** The end of what the guest has printed. */
  console(): string {
    const length = this.#bytes.readUInt32LE(AT.consoleLength);
    const ring = this.#bytes.toString('latin1', AT.console, PROBE_BYTES);
    const next = length % CONSOLE_BYTES;
    return (length < CONSOLE_BYTES ? '' : ring.slice(next)) + ring.slice(0, next);
  }

  #event(at: number): ProbeEvent {
    const bytes = this.#bytes;
    return {
      kind: EVENT_KINDS[bytes.readUInt8(at)],
      component: bytes.readUInt8(at + 1),
      thread: bytes.readUInt8(at + 2),
      detail: bytes.readUInt8(at + 3),
      value: bytes.readUInt32LE(at + 4),
      time: bytes.readUInt32LE(at + 8),
    };
  }
}
