/** A machine with no QEMU. It plays a list of stops, and leaves in the plugin's fields what the plugin would. */

import { onTestFinished } from 'vitest';
import { countHit, MARKER, markerBit, markPlaces } from '../../../src/inject/external/machine/events.js';
import { ExternalMachine } from '../../../src/inject/external/machine/machine.js';
import { JudgedRun } from '../../../src/inject/external/verdict/classify.js';
import { StubError } from '../../../src/qemu/gdb/client.js';
import { EVENT, STOP } from '../../../src/qemu/plugin/constants.js';
import { Plugin } from '../../../src/qemu/plugin/plugin.js';
import { sha256 } from '../../../src/support/hash.js';

export const BUDGET = 1000;
export const FAULT_STEP = 3;
export const OTHER_CODE = 0x666n;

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
  value?: number | 'unreadable';
  /** Where the guest is. The code at `OTHER_CODE` is not the ELF file's. */
  pc?: bigint;
  /** It is back in the golden run's state. */
  rejoins?: boolean;
}

export function fakeRun(
  verdicts,
  stops: Stop[],
  { tampered = false, component = false, checksAccesses = false } = {},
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
  plugin.set({ allowedCount: Number(checksAccesses) });
  let stop: Stop = {};
  const gdb = {
    description: { registers: [{ name: 'r0' }] },
    readRegister: async () => BigInt(stop.value ?? 0),
    async readMemory() {
      if (stop.value === 'unreadable') throw new StubError('E14');
      return Buffer.of(stop.value ?? 0);
    },
  };
  const spaces = {
    ambiguous: [file],
    current: async () => stop.space,
    async holds() {
      if (machine.exit) throw new Error('QEMU has ended');
      return stop.space ? stop.space === 1n : !tampered;
    },
    isLoadedAt: async (_, { address }) => address !== OTHER_CODE,
  };
  const machine = new ExternalMachine({ gdb }, plugin);
  const waiting = [...stops];
  machine.reboot = async () => {};
  machine.resume = async (stopAt) => {
    // The guest now runs the instruction at which it stopped, which counts as a hit unless the runner has said not.
    for (const marker of (stop.at ?? []).map(MARKER.rule))
      if (!(plugin.get('mistakenMarkers') & markerBit(marker))) countHit(plugin, marker);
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
      pc: stop.pc ?? 0,
      mistakenMarkers: 0,
      eventCount: events.length,
      hits:
        (stop.at ?? []).reduce((bits, index) => bits | markerBit(MARKER.rule(index)), 0n) &
        plugin.get('armed'),
      reasons: isSpinning ? STOP.count : stop.rejoins ? STOP.golden : STOP.event,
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
