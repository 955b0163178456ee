/** What a run that ends ok leaves behind, and how that differs from the golden run. */
import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { type Gdb, StubError } from '../../../qemu/gdb/client.js';
import { hex } from '../../../support/hex.js';
import type { ExternalMachine } from '../machine/machine.js';
import type { Program } from '../target/program.js';
import { compares, type Rule } from '../target/schema.js';

export interface FinalState {
  /** Undefined if it ended by neither exiting nor powering off. */
  exitStatus: number | undefined;
  /** Whether it met an `exit` verdict by powering off. */
  poweredOff: boolean;
  /** By verdict, what it compares, in hex. Undefined for other verdicts, and for what cannot be read. */
  values: (string | undefined)[];
}

export interface StateDifference {
  outcome: Rule['outcome'];
  cause: string;
  /** Completes "the guest …". */
  text: string;
}

const SHOWN_BYTES = 16;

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

function describeDifference(
  { output, memory, register }: Rule,
  found: string | undefined,
  golden: string,
): Omit<StateDifference, 'outcome'> {
  if (output) return { cause: 'wrong-output', text: "printed something other than the golden run's output" };
  const cause = `wrong-${memory ?? register}`;
  if (found === undefined) return { cause, text: `ended with ${memory ?? register} unreadable` };
  if (register)
    return { cause, text: `ended with ${register} = ${found}, and the golden run with ${golden}` };
  const offset = [...found].findIndex((digit, index) => digit !== golden[index]) >> 1;
  const [ours, theirs] = [found, golden].map((bytes) => bytes.slice(2 * offset, 2 * (offset + SHOWN_BYTES)));
  return { cause, text: `ended with ${ours} at ${memory}+${offset}, and the golden run with ${theirs}` };
}

/** The first difference that counts: in the exit status, and then by the order of the verdicts. */
export function firstDifference(
  rules: readonly Rule[],
  found: FinalState,
  golden: FinalState,
): StateDifference | undefined {
  if (found.poweredOff && !golden.poweredOff)
    return { outcome: 'segfault', cause: 'power-off', text: 'powered off, which the golden run does not' };
  const expected = golden.exitStatus ?? 0;
  if (found.exitStatus !== undefined && found.exitStatus !== expected) {
    const theirs = golden.exitStatus === undefined ? 'did not exit' : `exited with ${expected}`;
    return {
      outcome: 'propagated',
      cause: 'exit-status',
      text: `exited with status ${found.exitStatus}, and the golden run ${theirs}`,
    };
  }
  const index = rules.findIndex((_, each) => found.values[each] !== golden.values[each]);
  const rule = rules[index];
  if (!rule) return undefined;
  const { cause, text } = describeDifference(rule, found.values[index], golden.values[index] ?? '');
  return { outcome: rule.outcome, cause: rule.cause ?? cause, text };
}
