/** The one place where what a guest did is put into words. Each text completes "the guest …". */
import { ARCHITECTURES, type ArchitectureName } from '../../../qemu/architectures.js';
import { ACCESS } from '../../../qemu/plugin/constants.js';
import { hex } from '../../../support/hex.js';
import type { ListedEvent } from '../machine/events.js';
import type { Rule } from '../target/schema.js';
import type { EventName, GuestAct, GuestEvent } from '../verdict/event.js';

const SHOWN_BYTES = 16;

const STOP_TEXTS: Record<EventName, string> = {
  reset: 'reset the machine (as a triple fault does)',
  'power-off': 'powered off',
  'qemu-abort': 'made QEMU abort',
  'bad-call': 'made a semihosting call that does not exist',
  'second-core': 'ran on a second processor, and only one is supported',
  halt: 'halted and was not woken',
  'trap-loop': 'took exceptions without end',
  'reset-loop': 'reset the machine over and over',
  'write-limit': 'wrote more to its disks or files than a run may',
  budget: 'used up its budget of instructions',
};

export function describeFault(arch: ArchitectureName, number: bigint): string {
  return `took a fault (${ARCHITECTURES[arch].exceptions[Number(number)] ?? `exception ${number}`})`;
}

function describeRule(rule: Rule, arch: ArchitectureName, listed: ListedEvent | undefined): string {
  const { serial, symbol, address, event } = rule;
  if (serial) return `printed ${JSON.stringify(serial)}`;
  if (!event) return `reached ${symbol ?? address}`;
  if (!listed) return event === 'reset' ? 'reset the machine' : event;
  if (listed.right === 0) return describeFault(arch, listed.number);
  const verb =
    listed.right === ACCESS.read ? 'read' : listed.right === ACCESS.write ? 'wrote to' : 'ran code at';
  return `${verb} ${hex(listed.address)}, where it should not`;
}

/** Shows the bytes from the first that differs. */
function describeMemory(name: string, found: string, golden: string): string {
  const offset = [...found].findIndex((digit, index) => digit !== golden[index]) >> 1;
  const shown = (bytes: string): string => bytes.slice(2 * offset, 2 * (offset + SHOWN_BYTES));
  return `ended with ${shown(found)} at ${name}+${offset}, and the golden run with ${shown(golden)}`;
}

export function describeAct(act: GuestAct, arch: ArchitectureName): string {
  switch (act.kind) {
    case 'stop':
      return STOP_TEXTS[act.name];
    case 'exit':
      return `exited with status ${act.status}`;
    case 'rule': {
      const { hit = 1 } = act.rule;
      const times = hit > 1 ? ` (hit ${hit})` : '';
      return `${describeRule(act.rule, arch, act.listed)}${times}${act.elsewhere ? ' in another address space' : ''}`;
    }
    case 'other-power-off':
      return 'powered off, which the golden run does not';
    case 'other-status': {
      const theirs = act.golden === undefined ? 'did not exit' : `exited with ${act.golden}`;
      return `exited with status ${act.status}, and the golden run ${theirs}`;
    }
    case 'other-output':
      return "printed something other than the golden run's output";
    case 'new-output':
      return 'printed a line that the golden run never prints, and then hung';
    case 'unreadable':
      return `ended with ${act.name} unreadable`;
    case 'other-register':
      return `ended with ${act.name} = ${act.found}, and the golden run with ${act.golden}`;
    case 'other-memory':
      return describeMemory(act.name, act.found, act.golden);
  }
}

/** For a verdict's `detail`. Undefined where the cause and the guest's output say it all. */
export function detailOf({ act, pc, isJudgedExit }: GuestEvent, arch: ArchitectureName): string | undefined {
  switch (act.kind) {
    case 'rule':
      return act.rule.event && act.listed && `${describeAct(act, arch)}, at ${hex(pc)}`;
    case 'stop':
    case 'exit':
      return isJudgedExit ? describeAct(act, arch) : undefined;
    case 'other-output':
    case 'new-output':
      return undefined;
    default:
      return describeAct(act, arch);
  }
}

/** The line in which QEMU says why it aborts, among its warnings and register dumps. */
export function lastWordsOf(stderr: string): string | undefined {
  return /^.*(fatal|error|assert).*$/im.exec(stderr)?.[0];
}
