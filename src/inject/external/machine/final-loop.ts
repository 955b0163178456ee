/** Finds the short loop in which a guest that does not end is spinning, and the address that it keeps reading. */
import { StubError } from '../../../qemu/gdb/client.js';
import { hex } from '../../../support/hex.js';
import { sectionAt } from '../../../symbols/elf.js';
import { sourceLines, variableFinder } from '../../../symbols/lines.js';
import type { Program } from '../target/program.js';
import { disassembleAt } from './disassembly.js';
import type { ExternalMachine } from './machine.js';

const LONGEST_LOOP = 48;
/** A loop is believed once it has run this often without a break. */
const ROUNDS = 3;

export interface FinalLoop {
  /** The lowest address in it. */
  pc: bigint;
  /** Whether it keeps reading an address that is no memory. */
  pollsDevice: boolean;
  /** Completes "the guest …". */
  text: string;
}

interface Polled {
  isDevice: boolean;
  text: string;
}

/** Loads from a register and a constant, as QEMU prints them for Arm, RISC-V and x86. */
const LOADS: readonly RegExp[] = [
  /^ld\w+(?:\.\w)? \w+, \[(?<base>\w+)(?:, #(?<offset>-?\w+))?\]$/,
  /^l[bhwd]u? \w+,(?<offset>-?\d+)\((?<base>\w+)\)/,
  /^(?:mov|test|cmp|bt)\w* (?:\$\w+, )?(?<offset>-?(?:0x)?[\da-f]+)?(?:\(%(?<base>\w+)\))?(?:, %\w+)?$/,
];
const PORT_READ = /^in[bwl]? (?:\$(?<port>\w+)|\(?%dx\)?),/;

const numberOf = (text = '0'): bigint => (text.startsWith('-') ? -BigInt(text.slice(1)) : BigInt(text));

async function registerValue({ gdb }: ExternalMachine, ...names: string[]): Promise<bigint | undefined> {
  const known = gdb.description.registers.find(({ name }) => names.includes(name));
  try {
    return known && (await gdb.readRegister(known.name));
  } catch (error) {
    if (error instanceof StubError) return undefined;
    throw error;
  }
}

/** What the next instruction reads: an address, or an x86 port. */
async function nextRead(machine: ExternalMachine): Promise<{ address: bigint; isPort: boolean } | undefined> {
  const text = (await disassembleAt(machine, machine.pc)) ?? '';
  const input = PORT_READ.exec(text)?.groups;
  if (input) {
    const port = input.port ? BigInt(input.port) : await registerValue(machine, 'edx', 'rdx');
    return port === undefined ? undefined : { address: port & 0xffffn, isPort: true };
  }
  const { base, offset } = LOADS.map((pattern) => pattern.exec(text)?.groups).find(Boolean) ?? {};
  if (base === 'pc' || (base ?? offset) === undefined) return undefined;
  // An x86-64 address is counted from the next instruction, which is where the guest stops next.
  if (base === 'rip') return undefined;
  const value = base === undefined ? 0n : await registerValue(machine, base, ARM_NAMES[base] ?? base);
  return value === undefined ? undefined : { address: value + numberOf(offset), isPort: false };
}

/** The stub's names for the registers that the disassemblers call otherwise. */
const ARM_NAMES: Record<string, string> = { sb: 'r9', sl: 'r10', fp: 'r11', ip: 'r12', s0: 'fp' };

/** Undefined for memory that is no variable, such as a stack. `tree` is the monitor's `info mtree -f`. */
function describeAddress(address: bigint, { files }: Program, tree: string): Polled | undefined {
  const file = files.find((each) => sectionAt(each, address));
  if (file) {
    const variable = sectionAt(file, address)?.writable && variableFinder(file)(address);
    return variable ? { isDevice: false, text: `${hex(address)}, the variable ${variable.name}` } : undefined;
  }
  const view = tree.split('FlatView').find((each) => /AS "cpu-memory-0"/.test(each)) ?? '';
  const [, , , kind, name] =
    [...view.matchAll(/([\da-f]{16})-([\da-f]{16}) \(prio -?\d+, ([\w/]+)\): (\S+)/g)].find(
      ([, first, last]) => address >= BigInt(`0x${first}`) && address <= BigInt(`0x${last}`),
    ) ?? [];
  if (kind === 'ram' || kind === 'rom') return undefined;
  return {
    isDevice: true,
    text: `${hex(address)}, ${name ? `in the device ${name}` : 'where the board has no device'}`,
  };
}

/** Runs one instruction. False if the guest has stopped for good. */
async function step(machine: ExternalMachine): Promise<boolean> {
  return (await machine.resume(machine.step + 1)) === undefined;
}

/** Steps until the last few addresses have repeated, and gives one round of them. */
async function repeatingAddresses(machine: ExternalMachine): Promise<bigint[] | undefined> {
  const seen: bigint[] = [];
  while (seen.length < (ROUNDS + 1) * LONGEST_LOOP && (await step(machine))) {
    seen.push(machine.pc);
    for (let length = 1; length <= LONGEST_LOOP && ROUNDS * length <= seen.length; length++) {
      const tail = seen.slice(-ROUNDS * length);
      if (tail.every((pc, index) => pc === tail[index % length])) return tail.slice(0, length);
    }
  }
  return undefined;
}

/** What the loop reads in two rounds running. A loop that walks through memory polls nothing. */
async function polledBy(machine: ExternalMachine, program: Program, length: number): Promise<Polled[]> {
  const reads: Awaited<ReturnType<typeof nextRead>>[] = [];
  do reads.push(await nextRead(machine));
  while (reads.length < 2 * length && (await step(machine)));
  const steady = reads.flatMap((read, index) =>
    read && read.address === reads[index + length]?.address ? read : [],
  );
  if (steady.length === 0) return [];
  const tree = await machine.gdb.monitor('info mtree -f');
  return steady.flatMap(({ address, isPort }) =>
    isPort
      ? { isDevice: true, text: `the port ${hex(address)}` }
      : (describeAddress(address, program, tree) ?? []),
  );
}

/** Moves the guest on by up to a few hundred instructions. Undefined if it is in no short loop. */
export async function findFinalLoop(
  machine: ExternalMachine,
  program: Program,
): Promise<FinalLoop | undefined> {
  machine.plugin.set({ armed: 0, mode: 0 });
  const addresses = await repeatingAddresses(machine);
  if (!addresses) return undefined;
  const [pc = 0n] = addresses.toSorted((a, b) => Number(a - b));
  const all = await polledBy(machine, program, addresses.length);
  const polled = all.find(({ isDevice }) => isDevice) ?? all[0];
  const file = program.files.find((each) => sectionAt(each, pc));
  const [source] = file ? await sourceLines(file, [pc], file.offset) : [];
  const place = [
    hex(pc),
    source?.function && `in ${source.function}`,
    source?.file && `(${source.file}:${source.line})`,
  ];
  return {
    pc,
    pollsDevice: polled?.isDevice ?? false,
    text: `spins in a loop at ${place.filter(Boolean).join(' ')}${polled ? `, polling ${polled.text}` : ''}`,
  };
}
