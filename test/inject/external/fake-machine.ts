/** A machine with no QEMU. It plays a list of stops, and leaves in the plugin's fields what the plugin would. */
import { onTestFinished } from 'vitest';
import { MARKER, markerBit, markPlaces } from '../../../src/inject/external/machine/events.js';
import { ExternalMachine } from '../../../src/inject/external/machine/machine.js';
import { JudgedRun } from '../../../src/inject/external/verdict/classify.js';
import { EVENT, STOP } from '../../../src/qemu/plugin/constants.js';
import { Plugin } from '../../../src/qemu/plugin/plugin.js';
import { sha256 } from '../../../src/support/hash.js';

export const BUDGET = 1000;
export const FAULT_STEP = 3;

/** Stops come ten instructions apart. After the last, the guest spins. */
interface Stop {
  /** The indexes of the verdicts at whose address it is. */
  at?: number[];
  /** The index of a verdict whose text or event the plugin has seen, and what it lists of that. */
  seen?: number;
  listed?: object;
  exit?: number;
  /** As `ExternalMachine.resume` gives it. */
  event?: string;
  /** QEMU has ended with this status. */
  qemuStatus?: number;
  prints?: string;
  /** The address space. Only space 0 and 1 hold the ELF file whole, and 0 not if the file is `tampered`. */
  space?: bigint;
  /** The memory and the register that verdicts compare. */
  value?: number;
}

export function fakeRun(
  verdicts,
  stops: Stop[],
  { tampered = false, otherCode = false, component = false } = {},
) {
  const file = { name: 'guest.elf', code: { start: 0n, bytes: 0 }, sections: [] };
  const program = {
    settings: { arch: 'arm', verdicts, component },
    files: [file],
    markers: verdicts.map(
      ({ symbol }, index) =>
        symbol && { text: symbol, file, address: BigInt(index), addresses: [BigInt(index)] },
    ),
    compared: verdicts.map(({ memory }) => memory && { address: 0n, bytes: 1 }),
  };
  const plugin = new Plugin();
  onTestFinished(() => plugin.close());
  markPlaces(plugin, program);
  let stop: Stop = {};
  const gdb = {
    description: { registers: [{ name: 'r0' }] },
    readRegister: async () => BigInt(stop.value ?? 0),
    readMemory: async () => Buffer.of(stop.value ?? 0),
  };
  const spaces = {
    ambiguous: [file],
    current: async () => stop.space,
    holds: async () => (stop.space ? stop.space === 1n : !tampered),
    isLoadedAt: async () => !otherCode,
  };
  const machine = new ExternalMachine({ gdb }, plugin);
  const waiting = [...stops];
  machine.reboot = async () => {};
  machine.resume = async (stopAt) => {
    const isSpinning = waiting.length === 0;
    stop = waiting.shift() ?? {};
    const steps = isSpinning ? stopAt : machine.step + 10;
    const blank = { right: 0, step: steps, pc: 0x100, number: 0, address: 0 };
    const events = [
      ...(stop.seen === undefined ? [] : [{ ...blank, marker: MARKER.rule(stop.seen), ...stop.listed }]),
      ...(stop.exit === undefined
        ? []
        : [{ ...blank, marker: EVENT.exit, number: stop.exit >>> 0, ...stop.listed }]),
    ];
    plugin.serial.write(Buffer.from(stop.prints ?? ''), plugin.serial.size);
    plugin.writeBytes('outputHashes', Buffer.from(sha256(machine.serial()).slice(0, 8)));
    plugin.write('events', events);
    plugin.set({
      steps,
      eventCount: events.length,
      hits: (stop.at ?? []).reduce((bits, index) => bits | markerBit(MARKER.rule(index)), 0n),
      reasons: isSpinning ? STOP.count : STOP.event,
    });
    if (stop.qemuStatus !== undefined) machine.exit = { exitCode: stop.qemuStatus, stderr: '' };
    return stop.event;
  };
  return new JudgedRun(machine, program, spaces);
}

/** What experiments are compared with, from a run with these stops. */
export async function fakeGolden(verdicts, stops: Stop[], printedAfter = '') {
  const run = fakeRun(verdicts, stops);
  await run.finish(BUDGET);
  return {
    finalState: run.finalState,
    output: Buffer.from(stops.map(({ prints }) => prints ?? '').join('')),
    ending: { lastLine: '', printedAfter },
    uncounted: run.places.uncounted,
  };
}
