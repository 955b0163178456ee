/** The baseline that engines are measured against: a new QEMU and `gdb -batch` for each fault, as people script it. */
import {
  type Command,
  classify,
  encodeCommand,
  machineArgs,
  PROBE_BYTES,
  Probe,
  pcOf,
  prepareBundled,
  type RecordedTarget,
  recordTarget,
  runOut,
  timeOf,
} from '../../inject/bundled/index.js';
import { type ExternalGolden, guestArgs } from '../../inject/external/index.js';
import type { Fault, Flip, Outcome, PreparedTarget, TargetSpec, Verdict } from '../../inject/types.js';
import type { ArchitectureName } from '../../qemu/architectures.js';
import { runGdbScript } from '../../qemu/gdb/real-gdb.js';
import { InfrastructureError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';

const TIMEOUT_MILLISECONDS = 30_000;

interface BaselineScript {
  arch: ArchitectureName;
  qemuArgs: string[];
  /** The path of an ELF file. */
  symbols: string;
  /** GDB commands that stop the guest just before the fault. */
  approach: string[];
  /** In registers only. */
  flips: Flip[];
  /** GDB commands that run the guest to its end, and print how it ended. */
  finish: string[];
  timeout?: number;
}

/** Gives what GDB printed, or undefined if the guest did not end in time. */
async function runBaseline(script: BaselineScript): Promise<string | undefined> {
  const commands = [
    ...script.approach,
    'printf "injected at %#lx\\n", $pc',
    ...script.flips.map(
      ({ location, bit }) => `set $${location} = (long long)$${location} ^ ${hex(1n << BigInt(bit))}`,
    ),
    ...script.finish,
  ];
  const { arch, qemuArgs, symbols, timeout } = script;
  const { stdout, stderr } = await runGdbScript(arch, qemuArgs, commands, symbols, timeout);
  if (stderr.includes('timed out')) return undefined;
  // GDB goes on after a command that fails, so a script that never got there would pass for a quick crash.
  if (!/injected at \w+/.test(stdout)) throw new InfrastructureError(`the GDB script failed: ${stderr}`);
  return stdout;
}

/** The script takes the `cold` engine's short route to the fault, so it is no slower than it must be. */
async function runOnBundled({ target, golden, pathTo }: RecordedTarget, fault: Fault): Promise<Verdict> {
  const { probe } = target.at;
  const order = (command: Command): string[] => {
    const bytes = encodeCommand(command);
    return [0, 8].map((at) => `set *(long long *)${probe + at} = ${bytes.readBigInt64LE(at)}`);
  };
  const { start, stops } = pathTo(fault.instruction);
  const printed = await runBaseline({
    arch: 'i386',
    qemuArgs: machineArgs(target),
    symbols: target.kernel.path,
    approach: [
      ['break *probe_ring', 'continue'],
      start === undefined ? [] : [...order({ mode: 'to-trap', count: timeOf(golden, start) }), 'continue'],
      order({ mode: 'unarmed' }),
      [...(start === undefined ? [] : [start]), ...stops].flatMap((stop) => [
        `tbreak *${pcOf(golden, stop)}`,
        'continue',
      ]),
    ].flat(),
    flips: fault.flips,
    finish: [
      ['monitor nmi', 'continue', ...order(runOut(golden, timeOf(golden, fault.instruction))), 'continue'],
      ['set print elements unlimited', 'set print repeats unlimited'],
      [`output/x *(unsigned char *)${probe}@${PROBE_BYTES}`],
    ].flat(),
  });
  const bytes = /\{(0x[\da-fx,\s]+)\}/
    .exec(printed ?? '')?.[1]
    ?.split(',')
    .map(Number);
  if (bytes?.length !== PROBE_BYTES) throw new InfrastructureError('the GDB script did not print the probe');
  return classify(target, new Probe(Buffer.from(bytes)));
}

/** A bundled target whose every engine is the baseline. */
export async function prepareScripted(recipe: TargetSpec): Promise<PreparedTarget> {
  const recorded = await recordTarget(recipe);
  return {
    ...(await prepareBundled(recipe)),
    open: async () => ({
      engine: 'cold',
      run: (fault) => runOnBundled(recorded, fault),
      close: async () => {},
    }),
  };
}

/** For each instruction of the window, how often its address has come up before, not counting `start`. */
export function earlierPasses({ code, codeIndex }: ExternalGolden): Uint32Array {
  const counts = new Map<string | undefined, number>();
  return codeIndex.map((index, instruction) => {
    const pc = code[index]?.pc;
    const passes = counts.get(pc) ?? 0;
    if (instruction > 0) counts.set(pc, passes + 1);
    return passes;
  });
}

/** On a user's image. `passes` is from `earlierPasses`. Undefined if the guest reaches no verdict in time. */
export async function runScripted(
  { program, code, codeIndex }: ExternalGolden,
  { instruction, flips }: Fault,
  passes: number,
): Promise<Outcome | undefined> {
  const { settings, start, markers, files } = program;
  const pc = code[codeIndex[instruction] ?? -1]?.pc;
  const printed = await runBaseline({
    arch: settings.arch,
    qemuArgs: guestArgs(program),
    symbols: files[0]?.path ?? '',
    approach: [
      [`tbreak *${hex(start?.address ?? 0)}`, 'continue'],
      instruction > 0 ? [`tbreak *${pc}`, `ignore $bpnum ${passes}`, 'continue'] : [],
    ].flat(),
    flips,
    finish: [
      ...markers.flatMap((place) => (place ? [`break *${hex(place.address)}`] : [])),
      'continue',
      'printf "ended at %#lx\\n", $pc',
    ],
    timeout: TIMEOUT_MILLISECONDS,
  });
  if (printed === undefined) return undefined;
  const ended = /ended at (\w+)/.exec(printed)?.[1];
  const outcome =
    settings.verdicts[markers.findIndex((place) => place && hex(place.address) === ended)]?.outcome;
  // With no pc, the machine has reset.
  return outcome === 'ok' ? 'undetected' : ((outcome ?? 'segfault') as Outcome);
}
