/** What differs between the architectures that guests may have. */

export const ARCHITECTURE_NAMES = ['i386', 'x86_64', 'arm', 'aarch64', 'riscv32', 'riscv64'] as const;
export type ArchitectureName = (typeof ARCHITECTURE_NAMES)[number];

export interface Architecture {
  bits: 32 | 64;
  /** e_machine in an ELF header. */
  elfMachine: number;
  machine: string;
  /** For the default machine, where QEMU's own choice would not do. */
  cpu?: string;
  /** MiB, for the default machine. */
  memory: number;
  /** The general registers, as the GDB stub names them. Their order and width come from the stub. */
  general: RegExp;
  /** Other names that people use for them. */
  aliases: Readonly<Record<string, string>>;
  pc: string;
  /** The register that names the address space, by the names that it may have, and the bits that do so. */
  addressSpace: { registers: readonly string[]; mask: bigint };
}

const RISCV_REGISTERS =
  'zero ra sp gp tp t0 t1 t2 fp s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6'.split(
    ' ',
  );

const X86 = { machine: 'pc', aliases: {}, addressSpace: { registers: ['cr3'], mask: ~0xfffn } };
const RISCV = {
  elfMachine: 243,
  machine: 'virt',
  memory: 128,
  // Not `zero`, which holds no bits to flip.
  general: /^(ra|[sgtf]p|[tsa]\d+)$/,
  aliases: { s0: 'fp', ...Object.fromEntries(RISCV_REGISTERS.map((name, number) => [`x${number}`, name])) },
  pc: 'pc',
  addressSpace: { registers: ['satp'], mask: -1n },
};

export const ARCHITECTURES: Readonly<Record<ArchitectureName, Architecture>> = {
  i386: { ...X86, bits: 32, elfMachine: 3, memory: 32, general: /^e([abcd]x|[sb]p|[sd]i)$/, pc: 'eip' },
  x86_64: {
    ...X86,
    bits: 64,
    elfMachine: 62,
    memory: 128,
    general: /^r([abcd]x|[sb]p|[sd]i|\d+)$/,
    pc: 'rip',
  },
  arm: {
    bits: 32,
    elfMachine: 40,
    machine: 'virt',
    memory: 128,
    general: /^(r\d+|sp|lr)$/,
    aliases: { fp: 'r11', ip: 'r12', r13: 'sp', r14: 'lr' },
    pc: 'pc',
    addressSpace: { registers: ['ttbr0_el1', 'ttbr0'], mask: -1n },
  },
  aarch64: {
    bits: 64,
    elfMachine: 183,
    machine: 'virt',
    cpu: 'cortex-a53',
    memory: 128,
    general: /^(x\d+|sp)$/,
    aliases: { fp: 'x29', lr: 'x30' },
    pc: 'pc',
    addressSpace: { registers: ['ttbr0_el1'], mask: -1n },
  },
  riscv32: { ...RISCV, bits: 32 },
  riscv64: { ...RISCV, bits: 64 },
};

export function architectureOf(elf: { machine: number; bits: number }): ArchitectureName | undefined {
  return ARCHITECTURE_NAMES.find(
    (name) => ARCHITECTURES[name].elfMachine === elf.machine && ARCHITECTURES[name].bits === elf.bits,
  );
}
