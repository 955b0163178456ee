/** The baseline on a user's image: a new QEMU and `gdb -batch` for each fault, as people script it. */

import { type ExternalGolden, guestArgs } from '../inject/external/index.js';
import type { Fault, Outcome } from '../inject/types.js';
import { runGdbScript } from '../qemu/gdb/real-gdb.js';
import { InfrastructureError } from '../support/errors.js';
import { hex } from '../support/hex.js';

const TIMEOUT_MILLISECONDS = 30_000;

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

/** `passes` is the fault's number from `earlierPasses`. Undefined if the guest reaches no verdict in time. */
export async function runScripted(
  { program, code, codeIndex }: ExternalGolden,
  { instruction, flips }: Fault,
  passes: number,
): Promise<Outcome | undefined> {
  const { settings, start, markers, files } = program;
  const pc = code[codeIndex[instruction] ?? -1]?.pc;
  const commands = [
    [`tbreak *${hex(start?.address ?? 0)}`, 'continue'],
    instruction > 0 ? [`tbreak *${pc}`, `ignore $bpnum ${passes}`, 'continue'] : [],
    ['printf "injected at %#lx\\n", $pc'],
    flips.map(
      ({ location, bit }) => `set $${location} = (long long)$${location} ^ ${hex(1n << BigInt(bit))}`,
    ),
    markers.flatMap((place) => (place ? [`break *${hex(place.address)}`] : [])),
    ['continue', 'printf "ended at %#lx\\n", $pc'],
  ].flat();
  const { stdout, stderr } = await runGdbScript(
    settings.arch,
    guestArgs(program),
    commands,
    files[0]?.path ?? '',
    TIMEOUT_MILLISECONDS,
  );
  if (stderr.includes('timed out')) return undefined;
  // GDB goes on after a command that fails, so a script that never got there would pass for a quick crash.
  if (!/injected at \w+/.test(stdout)) throw new InfrastructureError(`the GDB script failed: ${stderr}`);
  const ended = /ended at (\w+)/.exec(stdout)?.[1];
  const outcome =
    settings.verdicts[markers.findIndex((place) => place && hex(place.address) === ended)]?.outcome;
  // With no pc, the machine has reset.
  return outcome === 'ok' ? 'undetected' : ((outcome ?? 'segfault') as Outcome);
}
