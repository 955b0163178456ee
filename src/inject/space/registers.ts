/** The registers that the words of `registers` mean. */
import { ARCHITECTURES, type ArchitectureName } from '../../qemu/architectures.js';
import type { Register } from '../../qemu/gdb/target-description.js';
import { UserError } from '../../support/errors.js';
import { describeUnknown } from '../../support/suggest.js';

export interface ChosenRegister {
  name: string;
  bits: number;
  /** The bits that can be flipped. Absent for a general register, all of whose bits count. */
  mask?: bigint;
  /** Present for a part of a wider register, as `s1` is the upper half of `d0`. */
  part?: { of: string; shift: number };
}

/** People write `EAX`, `%eax`, `$sp` or `r0, r1`. */
export function registerWords(written: readonly string[]): string[] {
  return written.flatMap((names) => names.toLowerCase().match(/[^\s,%$]+/g) ?? []);
}

type ListedRegister = Pick<Register, 'name' | 'bits' | 'feature'>;

/**
 * `listed` is what the processor has. The general registers come first and in its order, whatever the order of
 * the words, as the faults that a seed draws depend on it.
 */
export function chooseRegisters(
  arch: ArchitectureName,
  listed: readonly ListedRegister[],
  words: readonly string[] = ['general'],
): ChosenRegister[] {
  const architecture = ARCHITECTURES[arch];
  const { aliases, special, floating, flags, partOf } = architecture;
  const find = (names: readonly string[]): ListedRegister | undefined =>
    listed.find(({ name }) => names.includes(name));
  const general = listed.filter(
    ({ name, feature }) => feature === listed[0]?.feature && architecture.general.test(name),
  );
  const floats = listed.filter(({ name }) => floating.test(name));
  const groups = new Map([
    ['general', general],
    ['flags', listed.filter(({ name }) => flags.includes(name)).slice(0, 1)],
    ['float', floats],
  ]);
  const names = words.flatMap((word) => {
    const group = groups.get(word);
    if (group?.length === 0) throw new UserError(`registers: this processor has no ${word} register`);
    return (
      group?.map(({ name }) => name) ?? [Object.hasOwn(aliases, word) ? (aliases[word] as string) : word]
    );
  });

  function other(name: string): ChosenRegister {
    const register = find([name]);
    const mask = floating.test(name) ? -1n : special[name];
    if (register && mask) return { name, bits: register.bits, mask: BigInt.asUintN(register.bits, mask) };
    const part = partOf(name);
    const whole = part && find(part.within);
    if (part && whole) {
      const { bits, shift } = part;
      return { name, bits, mask: BigInt.asUintN(bits, -1n), part: { of: whole.name, shift } };
    }
    const known = [...general, ...floats, ...listed.filter((each) => Object.hasOwn(special, each.name))];
    const lack =
      floats.length === 0 && (part || floating.test(name)) ? '. It has no floating-point unit' : '';
    const choices = [...known.map((each) => each.name), ...groups.keys()];
    throw new UserError(`registers: ${describeUnknown(`${arch} register`, name, choices)}${lack}`);
  }

  const others = [...new Set(names)].filter((name) => !general.some((each) => each.name === name)).map(other);
  const twice = others.find(({ part }) => part && names.includes(part.of));
  if (twice)
    throw new UserError(`registers: ${twice.name} is a part of ${twice.part?.of}, so name only one of them`);
  return [
    ...general.filter(({ name }) => names.includes(name)).map(({ name, bits }) => ({ name, bits })),
    ...others,
  ];
}
