/** Words for what a guest did. Each completes "the guest …". */
import type { ArchitectureName } from '../../../qemu/architectures.js';
import { ACCESS, SIGN } from '../../../qemu/plugin/constants.js';
import { hex } from '../../../support/hex.js';
import type { ListedEvent } from '../machine/events.js';
import type { MachineEvent } from '../machine/machine.js';
import type { Rule } from '../target/schema.js';

export type EventName = MachineEvent | 'budget' | 'reset-loop' | 'bad-call' | 'second-core' | 'write-limit';

/** What ends a run with no verdict asking, and what it means unless a verdict says otherwise. */
export const EVENTS: Record<EventName, { outcome: Rule['outcome']; text: string }> = {
  reset: { outcome: 'segfault', text: 'reset the machine (as a triple fault does)' },
  'power-off': { outcome: 'segfault', text: 'powered off' },
  'qemu-abort': { outcome: 'segfault', text: 'made QEMU abort' },
  'bad-call': { outcome: 'segfault', text: 'made a semihosting call that does not exist' },
  'second-core': { outcome: 'segfault', text: 'ran on a second processor, and only one is supported' },
  halt: { outcome: 'hang', text: 'halted and was not woken' },
  'trap-loop': { outcome: 'hang', text: 'took exceptions without end' },
  'reset-loop': { outcome: 'hang', text: 'reset the machine over and over' },
  'write-limit': { outcome: 'hang', text: 'wrote more to its disks or files than a run may' },
  budget: { outcome: 'hang', text: 'used up its budget of instructions' },
};

export const SIGN_EVENTS: Record<number, EventName> = {
  [SIGN.badCall]: 'bad-call',
  [SIGN.secondCore]: 'second-core',
  [SIGN.writeLimit]: 'write-limit',
};

/** By QEMU's numbers. */
const ARM_FAULTS = {
  ...{
    1: 'undefined instruction',
    2: 'system call that cannot be taken',
    3: 'prefetch abort',
    4: 'data abort',
  },
  ...{ 7: 'breakpoint', 8: 'bad return from an exception', 17: 'no coprocessor', 18: 'invalid state' },
  ...{ 19: 'stack overflow', 22: 'unaligned access', 23: 'division by zero' },
};
const RISCV_FAULTS = {
  ...{
    0: 'misaligned instruction',
    1: 'instruction access fault',
    2: 'illegal instruction',
    3: 'breakpoint',
  },
  ...{ 4: 'misaligned load', 5: 'load access fault', 6: 'misaligned store', 7: 'store access fault' },
  ...{ 12: 'instruction page fault', 13: 'load page fault', 15: 'store page fault' },
};
const X86_FAULTS = {
  ...{ 0: 'divide error', 1: 'debug trap', 3: 'breakpoint', 6: 'invalid opcode', 8: 'double fault' },
  ...{ 12: 'stack fault', 13: 'general protection', 14: 'page fault' },
};
const FAULT_NAMES: Record<ArchitectureName, Record<number, string>> = {
  ...{ arm: ARM_FAULTS, aarch64: ARM_FAULTS, riscv32: RISCV_FAULTS, riscv64: RISCV_FAULTS },
  ...{ i386: X86_FAULTS, x86_64: X86_FAULTS },
};

export function describeFault(arch: ArchitectureName, number: bigint): string {
  return `took a fault (${FAULT_NAMES[arch][Number(number)] ?? `exception ${number}`})`;
}

export const exitStatusOf = ({ number }: ListedEvent): number => Number(BigInt.asIntN(32, number));

export function describeRule(rule: Rule, arch: ArchitectureName, seen?: ListedEvent): string {
  const { serial, symbol, address, event, hit = 1 } = rule;
  const times = hit > 1 ? ` (hit ${hit})` : '';
  if (serial) return `printed ${JSON.stringify(serial)}${times}`;
  if (!event) return `reached ${symbol ?? address}${times}`;
  if (!seen) return `${event === 'reset' ? 'reset the machine' : event}${times}`;
  if (seen.right === 0) return `${describeFault(arch, seen.number)}${times}`;
  const verb = seen.right === ACCESS.read ? 'read' : seen.right === ACCESS.write ? 'wrote to' : 'ran code at';
  return `${verb} ${hex(seen.address)}, where it should not${times}`;
}

/** The line in which QEMU says why it aborts, among its warnings and register dumps. */
export function lastWordsOf(stderr: string): string | undefined {
  return /^.*(fatal|error|assert).*$/im.exec(stderr)?.[0];
}
