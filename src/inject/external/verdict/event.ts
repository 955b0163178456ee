/** What a guest can do that bears on its verdict, as data. messages/event-texts.ts puts it into words. */
import { EVENT } from '../../../qemu/plugin/constants.js';
import type { ListedEvent } from '../machine/events.js';
import type { MachineEvent } from '../machine/machine.js';
import type { Rule } from '../target/schema.js';

export type EventName = MachineEvent | 'budget' | 'reset-loop' | 'bad-call' | 'second-core' | 'write-limit';

/** The events that end a run whether or not a verdict names them, and what each means if none does. */
export const DEFAULT_OUTCOMES: Record<EventName, Rule['outcome']> = {
  reset: 'segfault',
  'power-off': 'segfault',
  'qemu-abort': 'segfault',
  'bad-call': 'segfault',
  'second-core': 'segfault',
  halt: 'hang',
  'trap-loop': 'hang',
  'reset-loop': 'hang',
  'write-limit': 'hang',
  budget: 'hang',
};

/** How a run differs from the golden run. Values are in hex. */
export type RunDifference =
  | { kind: 'other-power-off' }
  | { kind: 'other-status'; status: number; golden: number | undefined }
  | { kind: 'other-output' }
  /** It hung after a line that the golden run never prints. */
  | { kind: 'new-output' }
  | { kind: 'unreadable'; name: string }
  | { kind: 'other-register'; name: string; found: string; golden: string }
  | { kind: 'other-memory'; name: string; found: string; golden: string };

/** The end of a run that needs no verdict to be noticed. */
export type BuiltInAct = { kind: 'stop'; name: EventName } | { kind: 'exit'; status: number };

export type GuestAct =
  | BuiltInAct
  | RunDifference
  /** It met `verdicts[index]`. `listed` is what the plugin knows of that. */
  | { kind: 'rule'; index: number; rule: Rule; listed?: ListedEvent | undefined; elsewhere?: boolean };

/** Something that the guest did, with its moment and its meaning. */
export interface GuestEvent {
  step: number;
  pc: bigint;
  act: GuestAct;
  outcome: Rule['outcome'];
  cause: string;
  /** It is an exit or a power-off, and its status decided the outcome. */
  isJudgedExit?: true;
}

const LISTED_STOPS: Record<number, EventName> = {
  [EVENT.badCall]: 'bad-call',
  [EVENT.secondCore]: 'second-core',
  [EVENT.writeLimit]: 'write-limit',
};

/** Undefined for an event that the plugin listed because a verdict asked for it. */
export function builtInActOf({ marker, number }: ListedEvent): BuiltInAct | undefined {
  if (marker === EVENT.exit) return { kind: 'exit', status: Number(BigInt.asIntN(32, number)) };
  const name = LISTED_STOPS[marker];
  return name && { kind: 'stop', name };
}

/** Whether it is a processor's exception that a verdict named. */
export const isException = (act: GuestAct): boolean => act.kind === 'rule' && act.rule.event === 'exception';
