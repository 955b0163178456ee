/** The fault models. All that differs between two of them is in this table. */
import { bitOfEveryRegister, type Choices, memoryBit, NO_CHOICE, registerBit } from './choices.js';
import type { FaultAction, FaultDetail, FaultSpace } from './types.js';

/** What a model may need to know of the guest in order to act on it. */
export interface GuestFacts {
  /** The name of the program counter. */
  pc: string;
  /** An address at which the guest is sure to fault. Throws UserError if the target names none. */
  failStopAddress(): bigint;
}

export interface FaultModel {
  choices(space: FaultSpace): Choices;
  /** Why `samples: all` cannot cover the model, or null if it can. */
  tooMany: string | null;
  /** Whether a fault is nothing but its flips, made once, so that `Subject.classOf` may deduce its verdict. */
  prunable: boolean;
  actions(fault: FaultDetail, guest: GuestFacts): FaultAction[];
}

/** One action for each register or byte. */
function flipActions({ flips }: FaultDetail): FaultAction[] {
  const masks = new Map<string, bigint>();
  for (const { location, bit } of flips) {
    if (!(bit >= 0)) throw new RangeError(`the guest has no bit ${location}:${bit}`);
    masks.set(location, (masks.get(location) ?? 0n) ^ (1n << BigInt(bit)));
  }
  return Array.from(masks, ([location, mask]) => ({ kind: 'flip', location, mask }));
}

const TABLE = {
  'single-bit': { choices: registerBit, tooMany: null, prunable: true, actions: flipActions },
  'all-registers': {
    choices: bitOfEveryRegister,
    tooMany: 'which has 32^8 faults at each i386 instruction',
    prunable: true,
    actions: flipActions,
  },
  'fail-stop': {
    choices: () => NO_CHOICE,
    tooMany: null,
    prunable: false,
    actions: (_, guest) => [{ kind: 'set', location: guest.pc, value: guest.failStopAddress() }],
  },
  'memory-bit': { choices: memoryBit, tooMany: null, prunable: true, actions: flipActions },
  none: { choices: () => NO_CHOICE, tooMany: null, prunable: false, actions: () => [] },
} satisfies Record<string, FaultModel>;

export type Model = keyof typeof TABLE;
export const FAULT_MODELS: Readonly<Record<Model, FaultModel>> = TABLE;
export const MODELS = Object.keys(TABLE) as unknown as readonly [Model, ...Model[]];
