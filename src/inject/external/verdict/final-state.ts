/** What a run that ends ok leaves behind, and how that differs from the golden run. */
import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { type Gdb, StubError } from '../../../qemu/gdb/client.js';
import { sha256 } from '../../../support/hash.js';
import { hex } from '../../../support/hex.js';
import type { ExternalMachine } from '../machine/machine.js';
import { comparedLines } from '../target/output-lines.js';
import type { Program } from '../target/program.js';
import { compares, type Rule } from '../target/schema.js';
import type { GuestEvent, RunDifference } from './event.js';

export interface FinalState {
  /** Undefined if it ended by neither exiting nor powering off. */
  exitStatus: number | undefined;
  /** Whether it met an `exit` verdict by powering off. */
  poweredOff: boolean;
  /** By verdict, what it compares, in hex. Undefined for other verdicts, and for what cannot be read. */
  values: (string | undefined)[];
}

/** The stub's name for a register, however the user wrote it. */
function stubName(gdb: Gdb, { settings }: Program, written: string): string | undefined {
  const { aliases, pc } = ARCHITECTURES[settings.arch];
  const plain = written.toLowerCase().replace(/^[%$]/, '');
  const wanted = plain === 'pc' ? pc : (aliases[plain] ?? plain);
  return gdb.description.registers.find(({ name }) => name.toLowerCase() === wanted)?.name;
}

async function readValue(
  machine: ExternalMachine,
  program: Program,
  rule: Rule,
  index: number,
): Promise<string | undefined> {
  const { gdb, plugin } = machine;
  if (rule.ignore)
    return sha256(
      comparedLines(machine.serial(), rule.ignore)
        .map(({ bytes }) => bytes)
        .join(''),
    );
  if (rule.output) return plugin.read('outputHashes').toString('hex');
  if (machine.exit) return undefined;
  const place = program.compared[index];
  const register = rule.register && stubName(gdb, program, rule.register);
  try {
    if (place) return (await gdb.readMemory(place.address, place.bytes)).toString('hex');
    return register ? hex(await gdb.readRegister(register)) : undefined;
  } catch (error) {
    if (error instanceof StubError) return undefined;
    throw error;
  }
}

export function readComparedValues(
  machine: ExternalMachine,
  program: Program,
): Promise<FinalState['values']> {
  const { verdicts } = program.settings;
  return Promise.all(
    verdicts.map((rule, index) => (compares(rule) ? readValue(machine, program, rule, index) : undefined)),
  );
}

type JudgedDifference = Pick<GuestEvent, 'outcome' | 'cause'> & { act: RunDifference };

function differenceIn(rule: Rule, found: string | undefined, golden: string): RunDifference {
  const name = rule.memory ?? rule.register;
  if (name === undefined) return { kind: 'other-output' };
  if (found === undefined) return { kind: 'unreadable', name };
  return { kind: rule.register ? 'other-register' : 'other-memory', name, found, golden };
}

/** The first difference that counts: in the exit status, and then by the order of the verdicts. */
export function firstDifference(
  rules: readonly Rule[],
  found: FinalState,
  golden: FinalState,
): JudgedDifference | undefined {
  if (found.poweredOff && !golden.poweredOff)
    return { outcome: 'segfault', cause: 'power-off', act: { kind: 'other-power-off' } };
  if (found.exitStatus !== undefined && found.exitStatus !== (golden.exitStatus ?? 0)) {
    const act = { kind: 'other-status', status: found.exitStatus, golden: golden.exitStatus } as const;
    return { outcome: 'propagated', cause: 'exit-status', act };
  }
  const index = rules.findIndex((_, each) => found.values[each] !== golden.values[each]);
  const rule = rules[index];
  if (!rule) return undefined;
  return {
    outcome: rule.outcome,
    cause: rule.cause ?? `wrong-${rule.memory ?? rule.register ?? 'output'}`,
    act: differenceIn(rule, found.values[index], golden.values[index] ?? ''),
  };
}
