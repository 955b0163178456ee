/** The fault models. All that differs between two of them is in this table. */

import {
  adjacentRegisterBits,
  bitOfEveryRegister,
  type Choices,
  type ChoiceTarget,
  eachParameter,
  instructionBit,
  memoryBit,
  oneFault,
  stuckMemoryBit,
  twoRegisterBits,
  wholeRegister,
} from './choices.js';
import { formatFlips, isMemoryFlip } from './flips.js';
import type { FaultAction, FaultDetail, Flip, WindowFacts } from './types.js';

/** The keys of a campaign that change what a model does. */
export interface ModelSettings {
  skipCount?: number | number[];
  skipGap?: number;
  burstBits?: number;
}

export const MODEL_DEFAULTS = { skipCount: 1, skipGap: 32, burstBits: 2 } as const;

/** In rising order, so that the order in which they were written changes no draw. */
function skipCountsOf({ skipCount = MODEL_DEFAULTS.skipCount }: ModelSettings): number[] {
  return [...new Set([skipCount].flat())].sort((a, b) => a - b);
}

type TimedDetail = FaultDetail & { instruction: number };

/** What a model may need to know of the guest in order to act on it. */
export interface GuestFacts extends WindowFacts {
  /** The name of the program counter. */
  pc: string;
  /** An address at which the guest is sure to fault. Throws UserError if the target names none. */
  failStopAddress(): bigint;
}

export interface FaultModel {
  injectsInto: 'registers' | 'memory' | 'instructions' | 'nothing';
  /** The campaign's key that changes the model, with its value: `skip-count 2`. Null if there is none. */
  setting(settings: ModelSettings): string | null;
  choices(prepared: ChoiceTarget, settings: ModelSettings): Choices;
  /** Why `samples: all` cannot cover the model, or null if it can. */
  tooMany: string | null;
  /** Whether a fault changes only the bits of its flips, and only once, so that `PreparedTarget.classOf` may deduce its verdict. */
  prunable: boolean;
  /** Whether a run that is back in the golden run's state may be given the golden run's ending at once. */
  mayRejoin: boolean;
  /** Whether the engine must act again after the first stop. */
  staged: boolean;
  /** Whether it needs a QEMU that can hold a bit of memory. */
  holdsBit: boolean;
  actions(fault: TimedDetail, guest: GuestFacts): FaultAction[];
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
  return [...masks].map(([location, mask]) => ({ kind: 'flip', location, mask }));
}

/** The library takes faults from anyone, so they are checked. */
function malformed(model: string, needs: string): RangeError {
  return new RangeError(`a fault of the ${model} model needs ${needs}`);
}

function skipActions({ instruction, parameter = 1 }: TimedDetail, guest: GuestFacts): FaultAction[] {
  if (!Number.isInteger(parameter) || parameter < 1) throw malformed('skip', 'a parameter of 1 or more');
  const rest = Array.from({ length: parameter - 1 }, (): FaultAction => ({ kind: 'skip' }));
  return [{ kind: 'skip', length: guest.lengthOf(instruction) }, ...rest];
}

/** The second skip hits whatever runs by then, which may be code that only the first skip leads to. */
function doubleSkipActions({ instruction, parameter = 0 }: TimedDetail, guest: GuestFacts): FaultAction[] {
  if (!Number.isInteger(parameter) || parameter < 1)
    throw malformed('double-skip', 'a parameter of 1 or more');
  return [
    { kind: 'skip', length: guest.lengthOf(instruction) },
    { kind: 'wait', instructions: parameter },
    { kind: 'skip' },
  ];
}

function registerSetActions({ flips, parameter }: FaultDetail): FaultAction[] {
  const location = flips[0]?.location;
  const isWhole = flips.every(
    (flip, bit) => flip.location === location && flip.bit === bit && !isMemoryFlip(flip),
  );
  if (location === undefined || !isWhole || (parameter !== 0 && parameter !== 1))
    throw malformed('register-set', 'every bit of one register in order, and a parameter of 0 or 1');
  return [{ kind: 'set', location, value: BigInt.asUintN(flips.length, -BigInt(parameter)) }];
}

function instructionBitActions({ instruction, flips }: TimedDetail, guest: GuestFacts): FaultAction[] {
  const length = guest.lengthOf(instruction);
  const bit = flips[0]?.bit ?? -1;
  if (flips.length !== 1 || !(bit >= 0 && bit < 8 * length))
    throw malformed('instruction-bit', `one flip, of a bit from 0 to ${8 * length - 1}`);
  return [{ kind: 'flip-instruction', length, bit }];
}

function stuckActions({ flips, parameter }: FaultDetail): FaultAction[] {
  const [flip] = flips;
  const inByte = flip && flips.length === 1 && isMemoryFlip(flip) && flip.bit >= 0 && flip.bit < 8;
  if (!inByte || (parameter !== 0 && parameter !== 1))
    throw malformed('stuck-at', 'one bit of a byte, and a parameter of 0 or 1');
  return [{ kind: 'stick', ...flip, value: parameter }];
}

/** The second flip comes as long after the first as its instruction does in the golden run, whatever runs by then. */
function doubleActions(
  { instruction, flips, parameter = -1 }: TimedDetail,
  guest: GuestFacts,
): FaultAction[] {
  const instructions = guest.stepOf(parameter) - guest.stepOf(instruction);
  if (flips.length !== 2 || !(instructions > 0))
    throw malformed('double', 'two flips, and a later instruction of the window as its parameter');
  const [first, second] = flips.map((flip: Flip) => flipActions({ flips: [flip] }));
  return [...(first ?? []), { kind: 'wait', instructions }, ...(second ?? [])];
}

/** What the models that only flip bits, at one moment, have in common. */
const FLIPS = {
  setting: () => null,
  tooMany: null,
  prunable: true,
  mayRejoin: true,
  staged: false,
  holdsBit: false,
  actions: flipActions,
  describe: ({ flips }: FaultDetail) => formatFlips(flips),
};

const TABLE = {
  'single-bit': {
    ...FLIPS,
    injectsInto: 'registers',
    choices: (prepared) => adjacentRegisterBits(prepared, 1),
  },
  'all-registers': {
    ...FLIPS,
    injectsInto: 'registers',
    choices: bitOfEveryRegister,
    tooMany: 'which has 32^8 faults at each i386 instruction',
  },
  'fail-stop': {
    injectsInto: 'nothing',
    setting: () => null,
    choices: (prepared) => oneFault(prepared),
    tooMany: null,
    prunable: false,
    mayRejoin: true,
    staged: false,
    holdsBit: false,
    actions: (_, guest) => [{ kind: 'set', location: guest.pc, value: guest.failStopAddress() }],
    describe: () => '',
  },
  'memory-bit': { ...FLIPS, injectsInto: 'memory', choices: memoryBit },
  none: {
    injectsInto: 'nothing',
    setting: () => null,
    choices: (prepared) => oneFault(prepared),
    tooMany: null,
    prunable: false,
    // It is the control, which proves nothing unless it runs to the end.
    mayRejoin: false,
    staged: false,
    holdsBit: false,
    actions: () => [],
    describe: () => '',
  },
  skip: {
    injectsInto: 'instructions',
    setting: (settings) => `skip-count ${skipCountsOf(settings).join()}`,
    choices: (prepared, settings) => eachParameter(prepared, skipCountsOf(settings)),
    tooMany: null,
    prunable: false,
    mayRejoin: true,
    staged: true,
    holdsBit: false,
    actions: skipActions,
    describe: ({ parameter = 1 }) => (parameter === 1 ? '1 instruction' : `${parameter} instructions`),
  },
  'instruction-bit': {
    injectsInto: 'instructions',
    setting: () => null,
    choices: instructionBit,
    tooMany: null,
    prunable: false,
    mayRejoin: true,
    staged: true,
    holdsBit: false,
    actions: instructionBitActions,
    describe: FLIPS.describe,
  },
  burst: {
    ...FLIPS,
    injectsInto: 'registers',
    setting: ({ burstBits = MODEL_DEFAULTS.burstBits }) => `burst-bits ${burstBits}`,
    choices: (prepared, { burstBits = MODEL_DEFAULTS.burstBits }) =>
      adjacentRegisterBits(prepared, burstBits),
  },
  'stuck-at': {
    injectsInto: 'memory',
    setting: () => null,
    choices: stuckMemoryBit,
    tooMany: null,
    prunable: false,
    mayRejoin: false,
    staged: true,
    holdsBit: true,
    actions: stuckActions,
    describe: ({ flips, parameter }) => `${formatFlips(flips)}=${parameter}`,
  },
  double: {
    injectsInto: 'registers',
    setting: () => null,
    choices: twoRegisterBits,
    tooMany: 'which has a fault for every pair of single flips',
    prunable: false,
    mayRejoin: true,
    staged: true,
    holdsBit: false,
    actions: doubleActions,
    describe: ({ flips, parameter }) =>
      `${formatFlips(flips.slice(0, 1))}, then ${formatFlips(flips.slice(1))} at instruction ${parameter}`,
  },
  'double-skip': {
    injectsInto: 'instructions',
    setting: ({ skipGap = MODEL_DEFAULTS.skipGap }) => `skip-gap ${skipGap}`,
    choices: (prepared, { skipGap = MODEL_DEFAULTS.skipGap }) =>
      eachParameter(
        prepared,
        Array.from({ length: skipGap }, (_, index) => index + 1),
      ),
    tooMany: null,
    prunable: false,
    mayRejoin: true,
    staged: true,
    holdsBit: false,
    actions: doubleSkipActions,
    describe: ({ parameter }) => `2 instructions, with ${parameter} between`,
  },
  'register-set': {
    ...FLIPS,
    injectsInto: 'registers',
    choices: wholeRegister,
    actions: registerSetActions,
    describe: ({ flips, parameter }) => `${flips[0]?.location} to all ${parameter ? 'ones' : 'zeros'}`,
  },
} satisfies Record<string, FaultModel>;

export type Model = keyof typeof TABLE;
export const FAULT_MODELS: Readonly<Record<Model, FaultModel>> = TABLE;
export const MODELS = Object.keys(TABLE) as unknown as readonly [Model, ...Model[]];

export function describeDetail(fault: FaultDetail & { model: Model }): string {
  return FAULT_MODELS[fault.model].describe(fault);
}
