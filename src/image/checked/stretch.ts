/** Cuts a function into stretches: runs of steps that can be repeated, and whose stores can be read back. */
import {
  type AsmInstruction,
  type AsmRegister,
  FLAGS,
  maskOf,
  namesIn,
  type Operand,
  parseInstruction,
} from './instruction.js';
import type { Flow, Step } from './steps.js';

/** Each branch repeats all before it in its own exit, so these bound the code's growth. */
const MAX_BRANCHES = 6;
const MAX_STEPS = 72;
const WORD_BYTES = 4;

/** Each register has two slots, so that a stretch never overwrites its inputs. `banks` is those in the second. */
export function slotOf(register: AsmRegister, banks: number): string {
  return `.Lslot${banks & maskOf(register) ? 1 : 0}_${register}`;
}

export interface Memory {
  /** Whether a pointer may lead to this symbol, or for '' to the function's frame on the stack. */
  isPointedAt(symbol: string): boolean;
  /** Whether pointers in different registers are known to lead to different bytes. */
  isDisjoint: boolean;
}

export type Origins = ReadonlyMap<AsmRegister, string>;

export type Link =
  /** `origins` has, for each register that is a copy of a word at a fixed address, that word. */
  | { kind: 'compute'; instruction: AsmInstruction; origins: Origins; line: string }
  /** A branch that is not `checked` tests memory alone, so no flip can mislead it. */
  | { kind: 'branch'; condition: string; target: number; checked: boolean; line: string };

export interface Stretch {
  links: Link[];
  /** The step that follows if no branch is taken. */
  next: number;
}

interface Access {
  operand: Operand;
  bytes: number;
  isStore: boolean;
  /** Equal for two accesses if their address registers surely hold the same values. */
  base: string;
}

function accessOf(
  { name, load, store }: AsmInstruction,
  contentOf: (name: AsmRegister) => string,
): Access | undefined {
  const operand = store ?? load;
  if (!operand) return undefined;
  const size = /^(?:mov[sz]?|and|or)([bw])/.exec(name)?.[1];
  const bytes = size === undefined ? WORD_BYTES : size === 'b' ? 1 : 2;
  const base = operand.indexing.replace(/%(\w+)/g, (_, register) => `<${contentOf(register)}>`);
  return { operand, bytes, isStore: Boolean(store), base };
}

function mayOverlap(first: Access, second: Access, memory: Memory): boolean {
  const [a, b] = [first.operand, second.operand];
  if (a.symbol === b.symbol && first.base === second.base)
    return a.offset < b.offset + second.bytes && b.offset < a.offset + first.bytes;
  const objectOf = ({ symbol, registers }: Operand): string | undefined =>
    registers & maskOf('esp') ? '' : symbol || undefined;
  const objects = [objectOf(a), objectOf(b)];
  if (objects[0] === objects[1])
    return !(memory.isDisjoint && objects[0] === undefined && first.isStore !== second.isStore);
  if (!a.registers && !b.registers) return false;
  return objects.every((object) => object === undefined || memory.isPointedAt(object));
}

/** Has an instruction read an input straight from its slot, where it can. */
function readingSlot(instruction: AsmInstruction, written: number, banks: number): AsmInstruction {
  const { name, operands } = instruction;
  const isInput = ({ kind, registers }: Operand): boolean => kind === 'register' && !(registers & written);
  const inSlot = ({ registers, text }: Operand): string =>
    `${slotOf(namesIn(registers)[0] as AsmRegister, banks)}${text.endsWith('h') ? '+1' : ''}`;
  const [first, second] = operands;
  if (!first || !second || operands.length > 2 || operands.some(({ kind }) => kind === 'memory'))
    return instruction;
  if (first.text === second.text)
    return name.startsWith('test') && isInput(first)
      ? parseInstruction(`cmp${name.at(-1)} $0, ${inSlot(first)}`)
      : instruction;
  if (/^(cmp|test)/.test(name) && isInput(second))
    return parseInstruction(`${name} ${first.text}, ${inSlot(second)}`);
  if (/^(c?mov|add|sub|and|or|xor|cmp|test)/.test(name) && isInput(first))
    return parseInstruction(`${name} ${inSlot(first)}, ${second.text}`);
  return instruction;
}

export function stretchFrom(flow: Flow, start: number, banks: number, memory: Memory): Stretch {
  const links: Link[] = [];
  const accesses: Access[] = [];
  const visited = new Set<number>();
  let written = 0;
  let branches = 0;
  let isPathChecked = false;
  let areFlagsAtRisk = true;

  const origins = new Map<AsmRegister, string>();
  const lastWrite = new Map<AsmRegister, number>();
  const contentOf = (name: AsmRegister): string =>
    origins.get(name) ?? (written & maskOf(name) ? String(lastWrite.get(name)) : slotOf(name, banks));

  const admits = (instruction: AsmInstruction, index: number): boolean => {
    const access = accessOf(instruction, contentOf);
    if (!access) return true;
    if (access.isStore) {
      // A store must not go astray or lie on a wrong path, and reading it back changes the flags.
      const isAddressSure = namesIn(access.operand.registers & written).every((name) => origins.has(name));
      const keepsFlags = (written | instruction.writes) & flow.liveAfter(index) & FLAGS;
      if (!isAddressSure || isPathChecked || keepsFlags) return false;
    }
    const conflicts = (other: Access): boolean =>
      (other.isStore || access.isStore) && mayOverlap(other, access, memory);
    if (accesses.some(conflicts)) return false;
    accesses.push(access);
    return true;
  };

  for (let index = start; ; ) {
    const step = flow.steps[index] as Step;
    const isLong = branches >= MAX_BRANCHES || links.length >= MAX_STEPS;
    if (visited.has(index) || (isLong && !(flow.liveAt(index) & FLAGS))) return { links, next: index };
    visited.add(index);
    if (step.kind === 'jump') {
      index = flow.indexOf(step.target);
      continue;
    }
    if (step.kind === 'branch') {
      const { condition, line } = step;
      links.push({
        kind: 'branch',
        condition,
        target: flow.indexOf(step.target),
        checked: areFlagsAtRisk,
        line,
      });
      isPathChecked ||= areFlagsAtRisk;
      branches++;
    } else if (step.kind === 'compute' && admits(step.instruction, index)) {
      const instruction = readingSlot(step.instruction, written, banks);
      links.push({ kind: 'compute', instruction, origins: new Map(origins), line: step.line });
      for (const name of namesIn(instruction.writes)) {
        lastWrite.set(name, index);
        if (instruction.name === 'movl' && instruction.load && !instruction.reads)
          origins.set(name, instruction.load.text);
        else origins.delete(name);
      }
      written |= instruction.writes;
      if (instruction.writes & FLAGS) areFlagsAtRisk = instruction.reads !== 0;
    } else return { links, next: index };
    index++;
  }
}
