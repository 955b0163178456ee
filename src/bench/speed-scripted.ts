/**
 * The baseline that engines are measured against: a new QEMU and `gdb -batch` for each experiment,
 * as people script it. It is given the `cold` engine's short route, so it is no slower than it must be.
 */

import {
  bundledActions,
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
} from '../inject/bundled/index.js';
import { isEdit, valueAfter } from '../inject/faults/apply-fault.js';
import type { Fault, PreparedTarget, TargetSpec, Verdict } from '../inject/types.js';
import { runGdbScript } from '../qemu/gdb/real-gdb.js';
import { InfrastructureError } from '../support/errors.js';

function scriptFor({ target, golden, pathTo }: RecordedTarget, fault: Fault): string[] {
  const { probe } = target.at;
  const order = (command: Command): string[] => {
    const bytes = encodeCommand(command);
    return [0, 8].map((at) => `set *(long long *)${probe + at} = ${bytes.readBigInt64LE(at)}`);
  };
  const { start, stops } = pathTo(fault.instruction);
  return [
    ['break *probe_ring', 'continue'],
    start === undefined ? [] : [...order({ mode: 'to-trap', count: timeOf(golden, start) }), 'continue'],
    order({ mode: 'unarmed' }),
    [...(start === undefined ? [] : [start]), ...stops].flatMap((stop) => [
      `tbreak *${pcOf(golden, stop)}`,
      'continue',
    ]),
    bundledActions(golden, fault)
      .filter(isEdit)
      .map((action) => `set $${action.location} = (int)$${action.location} ^ ${valueAfter(action, 0n)}`),
    ['monitor nmi', 'continue', ...order(runOut(golden, timeOf(golden, fault.instruction))), 'continue'],
    [`output/x *(unsigned char *)${probe}@${PROBE_BYTES}`],
  ].flat();
}

async function runScript(course: RecordedTarget, fault: Fault): Promise<Verdict> {
  const settings = ['set print elements unlimited', 'set print repeats unlimited'];
  const { target } = course;
  const commands = [...settings, ...scriptFor(course, fault)];
  const { stdout, stderr } = await runGdbScript('i386', machineArgs(target), commands, target.kernel.path);
  const bytes = /\{(0x[\da-fx,\s]+)\}/.exec(stdout)?.[1]?.split(',').map(Number);
  if (bytes?.length !== PROBE_BYTES) throw new InfrastructureError(`the GDB script failed: ${stderr}`);
  return classify(target, new Probe(Buffer.from(bytes)));
}

/** For register flips only. */
export async function prepareScripted(recipe: TargetSpec): Promise<PreparedTarget> {
  const course = await recordTarget(recipe);
  return {
    ...(await prepareBundled(recipe)),
    open: async () => ({ engine: 'cold', run: (fault) => runScript(course, fault), close: async () => {} }),
  };
}
