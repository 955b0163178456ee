/** The runner's half of harness/kernel/probe.h. src/image/probe-layout.ts has the structures. */
import {
  ENDINGS,
  EVENT_KINDS,
  FRAME,
  KERNEL_CAUSES,
  MODES,
  PROBE,
  PROBE_COMMAND,
  STOPS,
} from '../../../image/probe-layout.js';
import { encode, readElements, type ValueOf } from '../../../support/c-layout.js';

export const PROBE_BYTES: number = PROBE.bytes;
const AT = PROBE.offsets;
const { element: EVENT, length: EVENTS } = PROBE.fields.events;
const CONSOLE_BYTES = PROBE.fields.console.bytes;

/** The general registers, in the order of their encoding. */
export const REGISTERS = ['eax', 'ecx', 'edx', 'ebx', 'esp', 'ebp', 'esi', 'edi'] as const;

export function frameOffset(register: string): number {
  if (!(register in FRAME.offsets)) throw new RangeError(`the guest has no register ${register}`);
  return FRAME.offsets[register as keyof typeof FRAME.offsets];
}

const CAUSES: Record<number, string> = {
  0: 'divide-error',
  1: 'debug-trap',
  5: 'bound-exceeded',
  6: 'invalid-opcode',
  13: 'general-protection',
  14: 'page-fault',
  ...KERNEL_CAUSES,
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
  return encode(PROBE_COMMAND, {
    attached: Number(attached),
    command: MODES.indexOf(mode),
    count,
    budgetTicks,
  });
}

export type ProbeEvent = Omit<ValueOf<typeof EVENT>, 'kind'> & { kind: (typeof EVENT_KINDS)[number] };

const named = (event: ValueOf<typeof EVENT>): ProbeEvent => ({ ...event, kind: EVENT_KINDS[event.kind] });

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
    return new Probe(encode(PROBE, { stop: STOPS.indexOf('end'), ending: ENDINGS.indexOf('over-budget') }));
  }

  lastFault(): ProbeEvent {
    return named(EVENT.read(this.#bytes, AT.lastFault));
  }

  /** From the first fault that the workload did not ask for, if there was one. */
  events(): ProbeEvent[] {
    return readElements(EVENT, this.#bytes, AT.events, Math.min(this.eventCount, EVENTS)).map(named);
  }

  /** As if the events from this one on, and the stop, had come so many instructions later. */
  delayed(firstEvent: number, instructions: number): Probe {
    const bytes = Buffer.from(this.#bytes);
    const times = Array.from(
      { length: EVENTS },
      (_, index) => AT.events + index * EVENT.bytes + EVENT.offsets.time,
    );
    for (const at of [AT.time, ...times.slice(firstEvent)])
      bytes.writeUInt32LE((bytes.readUInt32LE(at) + instructions) >>> 0, at);
    return new Probe(bytes);
  }

  /** The end of what the guest has printed. */
  console(): string {
    const length = this.#bytes.readUInt32LE(AT.consoleLength);
    const ring = this.#bytes.toString('latin1', AT.console, AT.console + CONSOLE_BYTES);
    const next = length % CONSOLE_BYTES;
    return (length < CONSOLE_BYTES ? '' : ring.slice(next)) + ring.slice(0, next);
  }
}
