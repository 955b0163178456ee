/** The faults that a model can make in a target, and how to count, list and draw them. */
import { hex } from '../../support/hex.js';
import type { FaultDetail, FaultSpace, Flip, WindowFacts } from './types.js';

/** Gives a uniform whole number from 0 up to, but not including, the bound. */
export type Draw = (bound: number) => number;

export type ChoiceTarget = Pick<WindowFacts, 'lengthOf'> & { readonly space: FaultSpace };

export interface Choices {
  /** The faults in the whole window. Approximate past 2^53. */
  total: number;
  /** Each of those faults is equally likely. A published seed depends on the order of the draws. */
  draw(below: Draw): FaultDetail & { instruction: number };
  /** Absent where the faults are too many to number. */
  list?: ChoiceList;
}

/** The faults at one instruction, numbered from 0. */
export interface ChoiceList {
  /** The most that any instruction has. */
  count: number;
  /** This instruction has only the first so many. */
  countAt(instruction: number): number;
  at(index: number): FaultDetail;
}

/** Every instruction has the same faults. */
function atEveryInstruction({ instructions }: FaultSpace, count: number, at: ChoiceList['at']): Choices {
  return {
    total: instructions * count,
    draw: (below) => ({ instruction: below(instructions), ...at(below(count)) }),
    list: { count, countAt: () => count, at },
  };
}

/** A register or a range of memory, with the fault for each of its choices. */
interface BitGroup {
  count: number;
  at(offset: number): FaultDetail;
}

function joined(groups: BitGroup[]): BitGroup {
  return {
    count: groups.reduce((sum, { count }) => sum + count, 0),
    at(index) {
      let offset = index;
      for (const { count, at } of groups) {
        if (offset < count) return at(offset);
        offset -= count;
      }
      throw new RangeError(`bit ${index} is outside the fault space`);
    },
  };
}

/** Each run of `width` adjacent bits, as the flips of those among them that can be flipped. */
function runsOf({ name, bits, mask = -1n }: FaultSpace['registers'][number], width: number): Flip[][] {
  const runs = Array.from({ length: Math.max(0, bits - width + 1) }, (_, first) =>
    Array.from({ length: width }, (_, offset) => ({ location: name, bit: first + offset })),
  );
  return runs
    .map((run) => run.filter(({ bit }) => (mask >> BigInt(bit)) & 1n))
    .filter((run) => run.length > 0);
}

function registerRuns({ registers }: FaultSpace, width: number): BitGroup {
  const runs = registers.flatMap((register) => runsOf(register, width));
  return joined([{ count: runs.length, at: (index) => ({ flips: runs[index] as Flip[] }) }]);
}

function memoryBits({ memory }: FaultSpace): BitGroup {
  return joined(
    memory.map(({ start, bytes }) => ({
      count: 8 * bytes,
      at: (offset) => ({
        flips: [{ location: hex(start + BigInt(Math.floor(offset / 8))), bit: offset % 8 }],
      }),
    })),
  );
}

export function oneFault({ space }: ChoiceTarget): Choices {
  return atEveryInstruction(space, 1, () => ({ flips: [] }));
}

/** A fault for each value of `parameter`, at every instruction. */
export function eachParameter({ space }: ChoiceTarget, parameters: readonly number[]): Choices {
  return atEveryInstruction(space, parameters.length, (index) => ({
    flips: [],
    parameter: parameters[index],
  }));
}

/** `flips` are all the bits of one register, and `parameter` is the value that each is given. */
export function wholeRegister({ space }: ChoiceTarget): Choices {
  const registers = space.registers
    .filter(({ mask }) => mask === undefined)
    .map((register) => runsOf(register, 1).flat());
  return atEveryInstruction(space, 2 * registers.length, (index) => ({
    flips: registers[Math.floor(index / 2)] as Flip[],
    parameter: index % 2,
  }));
}

export function adjacentRegisterBits({ space }: ChoiceTarget, width: number): Choices {
  const { count, at } = registerRuns(space, width);
  return atEveryInstruction(space, count, at);
}

export function memoryBit({ space }: ChoiceTarget): Choices {
  const { count, at } = memoryBits(space);
  return atEveryInstruction(space, count, at);
}

/** `parameter` is the value at which the bit sticks. */
export function stuckMemoryBit({ space }: ChoiceTarget): Choices {
  const { count, at } = memoryBits(space);
  return atEveryInstruction(space, 2 * count, (index) => ({
    ...at(Math.floor(index / 2)),
    parameter: index % 2,
  }));
}

/** A longer instruction has more bits, and so takes more of the faults. */
export function instructionBit({ space: { instructions }, lengthOf }: ChoiceTarget): Choices {
  const countAt = (instruction: number): number => 8 * lengthOf(instruction);
  const at = (bit: number): FaultDetail => ({ flips: [{ location: 'instruction', bit }] });
  let [total, count] = [0, 0];
  for (let instruction = 0; instruction < instructions; instruction++) {
    const bits = countAt(instruction);
    total += bits;
    count = Math.max(count, bits);
  }
  return {
    total,
    draw(below) {
      for (;;) {
        const [instruction, bit] = [below(instructions), below(count)];
        if (bit < countAt(instruction)) return { instruction, ...at(bit) };
      }
    },
    list: { count, countAt, at },
  };
}

/** Two register bits, at two different instructions. `parameter` is the later one. */
export function twoRegisterBits({ space }: ChoiceTarget): Choices {
  const { instructions } = space;
  const { count, at } = registerRuns(space, 1);
  return {
    total: ((instructions * (instructions - 1)) / 2) * count * count,
    draw(below) {
      const one = below(instructions);
      const other = (one + 1 + below(instructions - 1)) % instructions;
      const flips = [...at(below(count)).flips, ...at(below(count)).flips];
      return { instruction: Math.min(one, other), flips, parameter: Math.max(one, other) };
    },
  };
}

export function bitOfEveryRegister({ space }: ChoiceTarget): Choices {
  const each = space.registers.map((register) => runsOf(register, 1).flat());
  return {
    total: space.instructions * each.reduce((product, { length }) => product * length, 1),
    draw: (below) => ({
      instruction: below(space.instructions),
      flips: each.map((flips) => flips[below(flips.length)] as Flip),
    }),
  };
}
