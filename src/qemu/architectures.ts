/** What differs between the architectures that guests may have. A new one is one more row of `TABLE`. */
import { ARM_EXCEPTIONS, RISCV_EXCEPTIONS, X86_EXCEPTIONS } from './exception-names.js';
import type { Gdb } from './gdb/client.js';

/** How the processor decodes instructions at one moment. `thumb-it` is Thumb inside an IT block. */
export type InstructionSetName =
  'x86-16' | 'x86-32' | 'x86-64' | 'thumb' | 'thumb-it' | 'a32' | 'a64' | 'riscv';

/** A register that the GDB stub shows only as part of a wider one. */
export interface RegisterPart {
  /** The wider one, by the names that it may have. */
  within: string[];
  shift: number;
  bits: number;
}

export interface Architecture {
  /** As the names of QEMU's own functions have it. */
  family: 'x86' | 'arm' | 'aarch64' | 'riscv';
  bits: 32 | 64;
  /** e_machine in an ELF header. */
  elfMachine: number;
  machine: string;
  /** For the default machine, where QEMU's own choice would not do. */
  cpu?: string;
  /** MiB, for the default machine. */
  memory: number;
  /** The architecture that the processor has at power-on, if it is another. The loader may need an ELF file for that. */
  bootsAs: string | null;
  /** QEMU's default firmware fills the memory below this address, so an image that lies there must replace it. */
  firmwareEnd: bigint | null;
  /** The bits of a function's address that are not part of it, such as the one that selects Thumb. */
  codeTagBits: bigint;
  /** Whether some processors start from a table of vectors, as a Cortex-M does. */
  hasVectorTables: boolean;
  /** Whether the default machine has only the serial ports that its arguments connect. */
  hasOnlyConnectedPorts: boolean;
  /** The instructions after which a guest that prints nothing has surely booted. A PC's BIOS takes many. */
  silentBootSteps: number;
  /** The names of its faults, by QEMU's numbers. */
  exceptions: Readonly<Record<number, string>>;
  /** The code of a semihosting call, in hex, and how many of its bytes come before the instruction that traps. */
  semihostingCalls: readonly { code: string; before: number }[];
  /** The general registers, as the GDB stub names them. Their order and width come from the stub. */
  general: RegExp;
  /** The floating-point and vector registers, likewise. */
  floating: RegExp;
  /** The program counter, flags and floating-point status, each with the bits that a fault can change. */
  special: Readonly<Record<string, bigint>>;
  /** Bits of those that QEMU stores, and even obeys, although this processor lacks them. */
  absentBits(gdb: Gdb): Promise<Record<string, bigint>>;
  /** The flags register, by the names that it may have. */
  flags: readonly string[];
  partOf(name: string): RegisterPart | undefined;
  /** Other names that people use for registers. */
  aliases: Readonly<Record<string, string>>;
  pc: string;
  stackPointer: string;
  /** The register that names the address space, by the names that it may have, and the bits that do so. */
  addressSpace: { registers: readonly string[]; mask: bigint };
  /** The instruction set that it must have reached by `start`, if it boots in another. */
  ownInstructionSet?: InstructionSetName;
  /** Asks a stopped guest. */
  instructionSet(gdb: Gdb): Promise<InstructionSetName>;
}

const numbered = (prefix: string, names: string): Record<string, string> =>
  Object.fromEntries(names.split(' ').map((name, number) => [`${prefix}${number}`, name]));

/** What most architectures have in common. */
const USUAL = {
  bootsAs: null,
  firmwareEnd: null,
  codeTagBits: 0n,
  hasVectorTables: false,
  hasOnlyConnectedPorts: false,
  silentBootSteps: 1e6,
};

const X86 = {
  ...USUAL,
  family: 'x86',
  machine: 'pc',
  hasOnlyConnectedPorts: true,
  silentBootSteps: 2e8,
  exceptions: X86_EXCEPTIONS,
  semihostingCalls: [],
  floating: /^(st|xmm)\d+$/,
  absentBits: async () => ({}),
  flags: ['eflags'],
  partOf: () => undefined,
  addressSpace: { registers: ['cr3'], mask: ~0xfffn },
  async instructionSet(gdb: Gdb): Promise<InstructionSetName> {
    const bits = /\bCS(32|64)\b/.exec(await gdb.monitor('info registers'))?.[1];
    return bits === '64' ? 'x86-64' : bits === '32' ? 'x86-32' : 'x86-16';
  },
} as const;
/** Every defined flag but VM, as the stub cannot change the processor's mode. */
const X86_SPECIAL = { eflags: 0x3d7fd5n, fctrl: 0xf3fn, mxcsr: 0xffffn };

const ARM_IT_BITS = 0x0600fc00n;
const ARM_Q_BIT = 0x08000000n;
const ARM_GE_BITS = 0x000f0000n;
const ARM_THUMB_BIT = 0x20n;
/** `bkpt` in Thumb, and `hlt` in Thumb, Arm and AArch64. */
const ARM_SEMIHOSTING = ['abbe', 'bcba', '70000fe1', '00005ed4'].map((code) => ({ code, before: 0 }));

const RISCV = {
  ...USUAL,
  firmwareEnd: 0x8020_0000n,
  family: 'riscv',
  elfMachine: 243,
  exceptions: RISCV_EXCEPTIONS,
  semihostingCalls: [{ code: '1310f00173001000', before: 4 }],
  machine: 'virt',
  memory: 128,
  // Not `zero`, which holds no bits to flip.
  general: /^(ra|[sgtf]p|[tsa]\d+)$/,
  floating: /^f[tsa]\d+$/,
  special: { pc: ~1n, fcsr: 0xffn },
  absentBits: async () => ({}),
  flags: [],
  partOf: () => undefined,
  aliases: {
    s0: 'fp',
    ...numbered(
      'x',
      'zero ra sp gp tp t0 t1 t2 fp s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6',
    ),
    ...numbered(
      'f',
      'ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 ' +
        'fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11',
    ),
  },
  pc: 'pc',
  stackPointer: 'sp',
  addressSpace: { registers: ['satp'], mask: -1n },
  instructionSet: async (): Promise<InstructionSetName> => 'riscv',
} as const;

const AARCH32_STATE_BIT = 0x10n;

function aarch32SetOf(status: bigint): InstructionSetName {
  if (!(status & ARM_THUMB_BIT)) return 'a32';
  return status & ARM_IT_BITS ? 'thumb-it' : 'thumb';
}

const TABLE = {
  i386: {
    ...X86,
    bits: 32,
    elfMachine: 3,
    memory: 32,
    general: /^e([abcd]x|[sb]p|[sd]i)$/,
    special: { eip: -1n, ...X86_SPECIAL },
    aliases: { pc: 'eip' },
    pc: 'eip',
    stackPointer: 'esp',
  },
  x86_64: {
    ...X86,
    bits: 64,
    elfMachine: 62,
    bootsAs: 'i386',
    ownInstructionSet: 'x86-64',
    memory: 128,
    general: /^r([abcd]x|[sb]p|[sd]i|\d+)$/,
    special: { rip: -1n, ...X86_SPECIAL },
    aliases: { pc: 'rip', rflags: 'eflags' },
    pc: 'rip',
    stackPointer: 'rsp',
  },
  arm: {
    ...USUAL,
    codeTagBits: 1n,
    hasVectorTables: true,
    family: 'arm',
    bits: 32,
    elfMachine: 40,
    exceptions: ARM_EXCEPTIONS,
    semihostingCalls: ARM_SEMIHOSTING,
    machine: 'virt',
    memory: 128,
    general: /^(r\d+|sp|lr)$/,
    floating: /^d\d+$/,
    // Not the exception's number or the mode, which the stub cannot always change.
    special: { pc: ~1n, xpsr: 0xff0ffc00n, cpsr: 0xfe0fffe0n, fpscr: 0xf3c0009fn },
    async absentBits(gdb) {
      const core = /\(cortex-(m0|m3)-arm-cpu\)/.exec(await gdb.monitor('info qom-tree'))?.[1];
      return {
        xpsr: core === 'm0' ? ARM_Q_BIT | ARM_IT_BITS | ARM_GE_BITS : core === 'm3' ? ARM_GE_BITS : 0n,
      };
    },
    flags: ['xpsr', 'cpsr'],
    partOf(name) {
      const number = Number(/^s([12]?\d|3[01])$/.exec(name)?.[1] ?? -1);
      return number < 0 ? undefined : { within: [`d${number >> 1}`], shift: 32 * (number & 1), bits: 32 };
    },
    aliases: { fp: 'r11', ip: 'r12', r13: 'sp', r14: 'lr', r15: 'pc' },
    pc: 'pc',
    stackPointer: 'sp',
    addressSpace: { registers: ['ttbr0_el1', 'ttbr0'], mask: -1n },
    async instructionSet(gdb) {
      const cortexM = gdb.description.registers.some(({ name }) => name === 'xpsr');
      const status = await gdb.readRegister(cortexM ? 'xpsr' : 'cpsr');
      return aarch32SetOf(cortexM ? status | ARM_THUMB_BIT : status);
    },
  },
  aarch64: {
    ...USUAL,
    family: 'aarch64',
    bits: 64,
    elfMachine: 183,
    exceptions: ARM_EXCEPTIONS,
    semihostingCalls: ARM_SEMIHOSTING,
    machine: 'virt',
    cpu: 'cortex-a53',
    memory: 128,
    general: /^(x\d+|sp)$/,
    floating: /^[vz]\d+$/,
    special: { pc: -1n, cpsr: 0xf00003c0n, fpsr: 0x800009fn, fpcr: 0x3c00000n },
    absentBits: async () => ({}),
    flags: ['cpsr'],
    partOf(name) {
      const [, view, number] = /^([sdqv])(\d+)$/.exec(name) ?? [];
      const bits = view === 's' ? 32 : view === 'd' ? 64 : 128;
      return view ? { within: [`v${number}`, `z${number}`], shift: 0, bits } : undefined;
    },
    aliases: { fp: 'x29', lr: 'x30' },
    pc: 'pc',
    stackPointer: 'sp',
    addressSpace: { registers: ['ttbr0_el1'], mask: -1n },
    async instructionSet(gdb) {
      const status = await gdb.readRegister('cpsr');
      return status & AARCH32_STATE_BIT ? aarch32SetOf(status) : 'a64';
    },
  },
  riscv32: { ...RISCV, bits: 32 },
  riscv64: { ...RISCV, bits: 64 },
} satisfies Record<string, Architecture>;

export type ArchitectureName = keyof typeof TABLE;
export const ARCHITECTURES: Readonly<Record<ArchitectureName, Architecture>> = TABLE;
export const ARCHITECTURE_NAMES = Object.keys(TABLE) as [ArchitectureName, ...ArchitectureName[]];

/** The QEMU program that runs it. */
export function qemuProgram(arch: ArchitectureName): string {
  return `qemu-system-${arch}`;
}

export function architectureOf(elf: { machine: number; bits: number }): ArchitectureName | undefined {
  return ARCHITECTURE_NAMES.find(
    (name) => ARCHITECTURES[name].elfMachine === elf.machine && ARCHITECTURES[name].bits === elf.bits,
  );
}
