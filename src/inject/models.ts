/** The fault models. All that differs between two of them is in this table. */
import {
  adjacentRegisterBits,
  bitOfEveryRegister,
  type ChoiceSubject,
  type Choices,
  memoryBit,
  oneFault,
} from './choices.js';
import { formatFlips } from './flips.js';
import type { FaultAction, FaultDetail } from './types.js';

/** The keys of a campaign that change what a model does. */
export interface ModelSettings {
  skipCount?: number;
  burstBits?: number;
}

/** What a model may need to know of the guest in order to act on it. */
export interface GuestFacts {
  /** The name of the program counter. */
  pc: string;
  /** An address at which the guest is sure to fault. Throws UserError if the target names none. */
  failStopAddress(): bigint;
}

export interface FaultModel {
  strikes: 'registers' | 'memory' | 'instructions' | 'nothing';
  /** The campaign's key that changes the model, with its value: `skip-count 2`. Null if there is none. */
  setting(settings: ModelSettings): string | null;
  choices(subject: ChoiceSubject, settings: ModelSettings): Choices;
  /** Why `samples: all` cannot cover the model, or null if it can. */
  tooMany: string | null;
  /** Whether a fault is nothing but its flips, made once, so that `Subject.classOf` may deduce its verdict. */
  prunable: boolean;
  /** Whether a run that is back in the golden run's state may be given the golden run's ending at once. */
  mayRejoin: boolean;
  actions(fault: FaultDetail, guest: GuestFacts): FaultAction[];
  /** The fault in a few words, to follow the model's name. */
  describe(fault: FaultDetail): string;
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

/** What the models that only flip bits, at one moment, have in common. */
const FLIPS = {
  setting: () => null,
  tooMany: null,
  prunable: true,
  mayRejoin: true,
  actions: flipActions,
  describe: ({ flips }: FaultDetail) => formatFlips(flips),
};

const TABLE = {
  'single-bit': { ...FLIPS, strikes: 'registers', choices: (subject) => adjacentRegisterBits(subject, 1) },
  'all-registers': {
    ...FLIPS,
    strikes: 'registers',
    choices: bitOfEveryRegister,
    tooMany: 'which has 32^8 faults at each i386 instruction',
  },
  'fail-stop': {
    strikes: 'nothing',
    setting: () => null,
    choices: (subject) => oneFault(subject),
    tooMany: null,
    prunable: false,
    mayRejoin: true,
    actions: (_, guest) => [{ kind: 'set', location: guest.pc, value: guest.failStopAddress() }],
    describe: () => '',
  },
  'memory-bit': { ...FLIPS, strikes: 'memory', choices: memoryBit },
  none: {
    strikes: 'nothing',
    setting: () => null,
    choices: (subject) => oneFault(subject),
    tooMany: null,
    prunable: false,
    // It is the control, which proves nothing unless it runs to the end.
    mayRejoin: false,
    actions: () => [],
    describe: () => '',
  },
} satisfies Record<string, FaultModel>;

export type Model = keyof typeof TABLE;
export const FAULT_MODELS: Readonly<Record<Model, FaultModel>> = TABLE;
export const MODELS = Object.keys(TABLE) as unknown as readonly [Model, ...Model[]];

export function describeDetail(fault: FaultDetail & { model: Model }): string {
  return FAULT_MODELS[fault.model].describe(fault);
}
