/**
 * The baseline that engines are measured against: a new QEMU and `gdb -batch` for each experiment,
 * as people script it. It is given the `cold` engine's short route, so it is no slower than it must be.
 */

import { changesOf } from '../inject/system/changes.js';
import { classify } from '../inject/system/classify.js';
import { type Course, courseOf } from '../inject/system/course.js';
import { pcOf, runOut, timeOf } from '../inject/system/golden.js';
import { machineArgs, QEMU_BINARY } from '../inject/system/guest.js';
import { type Command, encodeCommand, PROBE_BYTES, Probe } from '../inject/system/probe.js';
import { prepareSystem } from '../inject/system/subject.js';
import type { Fault, Recipe, Subject, Verdict } from '../inject/types.js';
import { InfrastructureError } from '../support/errors.js';
import { requireTool, tryTool } from '../support/tools.js';

const TIMEOUT_MILLISECONDS = 120_000;

export function requireGdb(): string {
  return requireTool(process.arch === 'x64' ? 'gdb' : 'gdb-multiarch');
}

function shellWord(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

function scriptFor({ target, golden, route }: Course, fault: Fault): string[] {
  const { probe } = target.at;
  const order = (command: Command): string[] => {
    const bytes = encodeCommand(command);
    return [0, 8].map((at) => `set *(long long *)${probe + at} = ${bytes.readBigInt64LE(at)}`);
  };
  const qemu = [
    [requireTool('setpriv'), '--pdeathsig', 'KILL', requireTool(QEMU_BINARY), ...machineArgs(target)],
    ['-nodefaults', '-display', 'none', '-no-reboot', '-S', '-gdb', 'stdio'],
  ].flat();
  const { start, stops } = route(fault.instruction);
  return [
    [`target remote | exec ${qemu.map(shellWord).join(' ')}`, 'break *probe_ring', 'continue'],
    start === undefined ? [] : [...order({ mode: 'to-trap', count: timeOf(golden, start) }), 'continue'],
    order({ mode: 'unarmed' }),
    [...(start === undefined ? [] : [start]), ...stops].flatMap((stop) => [
      `tbreak *${pcOf(golden, stop)}`,
      'continue',
    ]),
    changesOf(fault).map(({ place, apply }) => `set $${place} = (int)$${place} ^ ${apply(0)}`),
    ['monitor nmi', 'continue', ...order(runOut(golden, timeOf(golden, fault.instruction))), 'continue'],
    [`output/x *(unsigned char *)${probe}@${PROBE_BYTES}`, 'kill'],
  ].flat();
}

async function runScript(course: Course, fault: Fault): Promise<Verdict> {
  const settings = ['set print elements unlimited', 'set print repeats unlimited'];
  const commands = [...settings, ...scriptFor(course, fault)].flatMap((command) => ['-ex', command]);
  const { stdout, stderr } = await tryTool(
    requireGdb(),
    ['-batch', '-nx', ...commands, course.target.kernel.path],
    {
      timeout: TIMEOUT_MILLISECONDS,
    },
  );
  const bytes = /\{(0x[\da-fx,\s]+)\}/.exec(stdout)?.[1]?.split(',').map(Number);
  if (bytes?.length !== PROBE_BYTES) throw new InfrastructureError(`the GDB script failed: ${stderr}`);
  return classify(course.target, new Probe(Buffer.from(bytes)));
}

/** For register flips only. */
export async function prepareScripted(recipe: Recipe): Promise<Subject> {
  const course = await courseOf(recipe);
  return {
    ...(await prepareSystem(recipe)),
    open: async () => ({ engine: 'cold', run: (fault) => runScript(course, fault), close: async () => {} }),
  };
}
