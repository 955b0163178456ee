import { describe, expect, test } from 'vitest';
import { decodeUses, registerClasses } from '../../../src/inject/prune/registers.js';

const SETS = {
  thumb: { arch: 'arm', nop: '00bf' },
  a32: { arch: 'arm', nop: '00f020e3' },
  a64: { arch: 'aarch64', nop: '1f2003d5' },
  riscv32: { arch: 'riscv32', nop: '0100' },
  riscv64: { arch: 'riscv64', nop: '0100' },
};

/**
 * Straight-line code, by default after enough no-ops that it cannot be in an IT block. Instructions count from its
 * first. Before the instruction `afterOtherCode`, one runs that is not the target's.
 */
async function classes(
  name,
  encodings: string[],
  afterException: number[] = [],
  { lead = 4, afterOtherCode = Infinity } = {},
) {
  const { arch, nop } = SETS[name];
  let next = 0x1000n;
  const code = [...Array(lead).fill(nop), ...encodings, nop].map((encoding) => {
    const pc = next;
    next += BigInt(encoding.length / 2);
    return { pc, bytes: Buffer.from(encoding, 'hex'), set: name.replace(/(?<=riscv)\d+/, '') };
  });
  const steps = Uint32Array.from(code.keys());
  const classOf = registerClasses(arch, {
    uses: await decodeUses(arch, code),
    codeIndex: steps,
    steps: steps.map((step) => step + Number(step >= afterOtherCode + lead)),
    afterException: Uint32Array.from(afterException, (instruction) => instruction + lead),
  });
  return (instruction, location, bit = 0) => {
    const { last, dead } = classOf(instruction + lead, { location, bit });
    return last > instruction + lead ? 'untouched' : dead ? 'dead' : 'read';
  };
}

test.each([
  ['thumb', 'movs r0, #1', '0120', 'r0', 31, 'dead'],
  ['thumb', 'movt r0, #1', 'c0f20100', 'r0', 0, 'read'],
  ['thumb', 'add r0, r1', '0844', 'r0', 0, 'read'],
  ['thumb', 'eors r0, r1', '4840', 'r0', 0, 'read'],
  ['thumb', 'adds r0, r1, r2', '8818', 'r0', 0, 'dead'],
  ['thumb', 'strb r0, [r1]', '0870', 'r0', 7, 'read'],
  ['thumb', 'strb r0, [r1]', '0870', 'r0', 8, 'untouched'],
  ['thumb', 'strh r0, [r1]', '0880', 'r0', 15, 'read'],
  ['thumb', 'strh r0, [r1]', '0880', 'r0', 16, 'untouched'],
  ['thumb', 'sxtb r0, r1, ror #8', '4ffa91f0', 'r1', 15, 'read'],
  ['thumb', 'strb r0, [r0]', '0070', 'r0', 31, 'read'],
  ['thumb', 'pop {r4, pc}', '10bd', 'r4', 0, 'dead'],
  ['thumb', 'pop {r4, pc}', '10bd', 'sp', 2, 'read'],
  ['thumb', 'ldm r1, {r0, r1}', '03c9', 'r1', 0, 'read'],
  ['thumb', 'bl', '00f002f8', 'lr', 0, 'dead'],
  ['thumb', 'blx lr', 'f047', 'lr', 0, 'read'],
  ['thumb', 'smull r0, r3, r1, r2', '81fb0203', 'r3', 0, 'dead'],
  ['thumb', 'mrs r0, msp', 'eff30880', 'sp', 2, 'read'],
  ['thumb', 'bkpt 0xab', 'abbe', 'r1', 0, 'read'],
  ['thumb', 'vpush {s0}', '2ded010a', 'sp', 2, 'read'],
  ['thumb', 'cpsid i', '72b6', 'r0', 0, 'untouched'],
  ['thumb', 'lsll r0, r1, #3', '50eacf01', 'r1', 0, 'read'],
  ['thumb', 'csel r0, r1, r2, eq', '51ea0280', 'r2', 0, 'read'],
  ['thumb', 'dls lr, r3', '43f001e0', 'r3', 0, 'read'],
  ['thumb', 'vadd.i32 q0, q0, q1', '20ef4208', 'lr', 0, 'read'],
  ['thumb', 'vadd.f32 q0, q0, q1', '00ef420d', 'lr', 0, 'read'],
  ['thumb', 'vmov.32 r0, q0[0]', '10ee100b', 'lr', 0, 'read'],
  ['thumb', 'vadd.f32 s0, s0, s2', '30ee010a', 'lr', 0, 'untouched'],
  ['thumb', 'dmb ish', 'bff35b8f', 'lr', 0, 'untouched'],
  ['thumb', 'blxns r3', '9c47', 'sp', 2, 'read'],
  ['a32', 'mov r0, #1', '0100a0e3', 'r0', 0, 'dead'],
  ['a32', 'moveq r0, #1', '0100a003', 'r0', 0, 'read'],
  ['a32', 'add r0, r1, r1, lsl r2', '110281e0', 'r2', 0, 'read'],
  ['a32', 'smlal r0, r3, r2, r1', '9201e3e0', 'r3', 0, 'read'],
  ['a32', 'ldrd r2, r3, [r1]', 'd020c1e1', 'r3', 0, 'dead'],
  ['a32', 'ldm r0, {sp, lr}^', '0060d0e8', 'lr', 0, 'read'],
  ['a32', 'movs pc, lr', '0ef0b0e1', 'r8', 0, 'read'],
  ['a32', 'cpsid i, #19', '93000ef1', 'sp', 2, 'read'],
  ['a32', 'mov r10, r11', '0ba0a0e1', 'r10', 0, 'dead'],
  ['a32', 'mov r10, r11', '0ba0a0e1', 'r11', 0, 'read'],
  ['a64', 'mov w0, w1', 'e003012a', 'x0', 63, 'dead'],
  ['a64', 'mov w0, w1', 'e003012a', 'x1', 32, 'untouched'],
  ['a64', 'movk w0, #1, lsl #16', '2000a072', 'x0', 0, 'read'],
  ['a64', 'movk w0, #1, lsl #16', '2000a072', 'x0', 40, 'read'],
  ['a64', 'ldp x29, x30, [sp], #16', 'fd7bc1a8', 'x30', 0, 'dead'],
  ['a64', 'ldp x29, x30, [sp], #16', 'fd7bc1a8', 'sp', 0, 'read'],
  ['a64', 'strb w0, [x1]', '20000039', 'x0', 7, 'read'],
  ['a64', 'strh w0, [x1]', '20000079', 'x0', 15, 'read'],
  ['a64', 'str w0, [x1]', '200000b9', 'x0', 31, 'read'],
  ['a64', 'ret', 'c0035fd6', 'x30', 0, 'read'],
  ['a64', 'add z0.s, z1.s, z2.s', '2000a204', 'x12', 0, 'read'],
  ['a64', 'paciasp', '3f2303d5', 'x30', 0, 'read'],
  ['a64', 'dc zva, x0', '20740bd5', 'x0', 0, 'read'],
  ['riscv64', 'c.li a0, 0', '0145', 'a0', 63, 'dead'],
  ['riscv64', 'c.addi a0, 1', '0505', 'a0', 0, 'read'],
  ['riscv64', 'c.addiw a0, 0', '0125', 'a0', 31, 'read'],
  ['riscv64', 'c.addiw a0, 0', '0125', 'a0', 32, 'dead'],
  ['riscv32', 'c.jal, in the same bytes', '0125', 'ra', 0, 'dead'],
  ['riscv64', 'jalr a5', 'e7800700', 'ra', 0, 'dead'],
  ['riscv64', 'jalr ra, 16(ra)', 'e7800001', 'ra', 0, 'read'],
  ['riscv64', 'jalr t0, 16(a5)', 'e7820701', 'a5', 0, 'read'],
  ['riscv64', 'ret', '67800000', 'ra', 0, 'read'],
  ['riscv64', 'sb a1, 0(s0)', '2300b400', 'a1', 8, 'untouched'],
  ['riscv64', 'sb a1, 0(s0)', '2300b400', 'fp', 40, 'read'],
  ['riscv64', 'sh a1, 0(s0)', '2310b400', 'a1', 15, 'read'],
  ['riscv64', 'sw a1, 0(s0)', '2320b400', 'a1', 31, 'read'],
  ['riscv64', 'lpad 1, which checks t2', '17100000', 't2', 12, 'read'],
  ['riscv64', 'amoadd.w a0, a1, (a2)', '2f25b600', 'a0', 0, 'dead'],
  ['riscv64', 'ecall', '73000000', 'a7', 0, 'read'],
])('%s %s (%s): %s bit %i is %s', async (set, _, encoding, register, bit, fate) => {
  expect((await classes(set, [encoding]))(0, register, bit)).toBe(fate);
});

describe('an IT block', () => {
  const [ITT_EQ, MOV_R0, MOV_R1, MOV_R2, NOP] = ['04bf', '0120', '0121', '0122', '00bf'];

  test('makes as many instructions conditional as it says', async () => {
    const fate = await classes('thumb', [ITT_EQ, MOV_R0, MOV_R1, MOV_R2]);
    expect([fate(1, 'r0'), fate(2, 'r1'), fate(3, 'r2')]).toEqual(['read', 'read', 'dead']);
  });

  test('may have begun before the window', async () => {
    expect((await classes('thumb', [MOV_R0], [], { lead: 0 }))(0, 'r0')).toBe('read');
  });

  test('may go on after an instruction that is not understood, as that can be a return from an exception', async () => {
    const RETURN = 'def3048f';
    expect((await classes('thumb', [RETURN, MOV_R0]))(1, 'r0')).toBe('read');
  });

  test('may go on after an exception, for up to four instructions', async () => {
    const fate = await classes('thumb', [NOP, NOP, NOP, MOV_R0, MOV_R1], [0]);
    expect([fate(3, 'r0'), fate(4, 'r1')]).toEqual(['read', 'dead']);
  });
});

test('a load overwrites nothing if an exception follows it, even one whose handler is the next instruction', async () => {
  const LOAD_A0 = '8841';
  expect((await classes('riscv32', [LOAD_A0]))(0, 'a0')).toBe('dead');
  expect((await classes('riscv32', [LOAD_A0], [1]))(0, 'a0')).toBe('read');
});

test("code that is not the target's may read any register", async () => {
  const [NOP, CLEAR_A0] = ['0100', '0145'];
  expect((await classes('riscv32', [NOP, CLEAR_A0]))(0, 'a0')).toBe('untouched');
  expect((await classes('riscv32', [NOP, CLEAR_A0], [], { afterOtherCode: 1 }))(0, 'a0')).toBe('read');
});

test('the program counter, flags and floating point are never pruned', async () => {
  const fate = await classes('thumb', ['0120']);
  expect(['pc', 'xpsr', 's0', 'msp'].map((name) => fate(0, name))).toEqual(['read', 'read', 'read', 'read']);
});
