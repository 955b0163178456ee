import { describe, expect, test } from 'vitest';
import { defUseClasses } from '../../../src/inject/prune/def-use.js';
import { UNKNOWN_EFFECT } from '../../../src/inject/prune/effect.js';
import { decodeX86, effectOn, X86_REGISTERS } from '../../../src/inject/prune/x86.js';

function classes(bitness, encodings, after?) {
  let pc = 0x1000n;
  const code = encodings.map((encoding) => {
    const decoded = { pc, ...decodeX86(bitness, pc, Buffer.from(encoding, 'hex')) };
    pc += BigInt(decoded.length);
    return decoded;
  });
  const classOf = defUseClasses({
    registers: X86_REGISTERS,
    code,
    steps: code.map((_, index) => index),
    after,
  });
  return (instruction, location, bit) => classOf(instruction, { location, bit });
}

const NOP = '90';
const CLEAR_EAX = '31c0';

describe('one instruction', () => {
  test.each([
    [32, 'mov $1,%al', 'b001', 'eax', 7, 'dead'],
    [32, 'mov $1,%al', 'b001', 'eax', 8, 'untouched'],
    [32, 'mov $1,%ah', 'b401', 'eax', 7, 'untouched'],
    [32, 'mov $1,%ah', 'b401', 'eax', 8, 'dead'],
    [32, 'mov $1,%ax', '66b80100', 'eax', 16, 'untouched'],
    [32, 'movzbl %al,%eax', '0fb6c0', 'eax', 0, 'read'],
    [32, 'movzbl %al,%eax', '0fb6c0', 'eax', 9, 'dead'],
    [32, 'xor %eax,%eax', CLEAR_EAX, 'eax', 31, 'dead'],
    [32, 'cmove %ebx,%eax', '0f44c3', 'eax', 0, 'read'],
    [32, 'bsf %ebx,%eax', '0fbcc3', 'eax', 0, 'read'],
    [32, 'tzcnt %ebx,%eax', 'f30fbcc3', 'eax', 0, 'read'],
    [32, 'mul %ebx', 'f7e3', 'edx', 0, 'dead'],
    [32, 'div %ebx', 'f7f3', 'edx', 0, 'read'],
    [32, 'rep lodsb', 'f3ac', 'eax', 0, 'read'],
    [32, 'rep stosl', 'f3ab', 'ecx', 20, 'read'],
    [32, 'shl %cl,%eax', 'd3e0', 'ecx', 8, 'untouched'],
    [32, 'in (%dx),%eax', 'ed', 'ebx', 0, 'read'],
    [32, 'int $0x80', 'cd80', 'edi', 0, 'read'],
    [64, 'mov $1,%eax', 'b801000000', 'rax', 63, 'dead'],
    [64, 'mov %eax,%ebx', '89c3', 'rax', 32, 'untouched'],
    [64, 'mov $1,%sil', '40b601', 'rsi', 0, 'dead'],
    [64, 'mov $1,%r9w', '6641b90100', 'r9', 32, 'untouched'],
    [64, 'syscall', '0f05', 'r12', 0, 'read'],
  ])('%i-bit %s (%s): %s bit %i is %s', (bitness, _, encoding, register, bit, fate) => {
    const found = classes(bitness, [encoding, NOP])(0, register, bit);
    expect(found).toEqual({ first: 0, last: fate === 'untouched' ? 1 : 0, dead: fate === 'dead' });
  });
});

test('a class runs from one access to the next', () => {
  const classOf = classes(32, ['40', NOP, NOP, '40', NOP, CLEAR_EAX, NOP]);
  expect(classOf(2, 'eax', 0)).toEqual({ first: 1, last: 3, dead: false });
  expect(classOf(4, 'eax', 0)).toEqual({ first: 4, last: 5, dead: true });
  expect(classOf(6, 'eax', 0)).toEqual({ first: 6, last: 6, dead: false });
  expect(classOf(2, '0x1000', 0)).toEqual({ first: 2, last: 2, dead: false });
});

test('a register that nothing touches again is not dead, as a verdict may read it', () => {
  expect(classes(32, [NOP, NOP], () => effectOn([]))(0, 'eax', 0)).toEqual({
    first: 0,
    last: 1,
    dead: false,
  });
});

test('an instruction that may have faulted overwrites nothing', () => {
  const classOf = classes(32, [NOP, '8b03', NOP], (index) => (index === 1 ? UNKNOWN_EFFECT : undefined));
  expect(classOf(0, 'eax', 0)).toEqual({ first: 0, last: 1, dead: false });
});

test('a jump that the trace does not explain reads every register', () => {
  expect(classes(32, [NOP, 'eb10', CLEAR_EAX, NOP])(0, 'eax', 0)).toEqual({ first: 0, last: 1, dead: false });
});

test('the caller states what happens between instructions', () => {
  const call = effectOn(['edx'], ['ecx']);
  const classOf = classes(32, [NOP, NOP, NOP], (index) => (index === 1 ? call : undefined));
  expect(classOf(0, 'edx', 0)).toEqual({ first: 0, last: 1, dead: false });
  expect(classOf(0, 'ecx', 0)).toEqual({ first: 0, last: 1, dead: true });
  expect(classOf(0, 'ebx', 0)).toEqual({ first: 0, last: 2, dead: false });
});
