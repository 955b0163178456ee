/** Three small guests that do the same sum, and the faults that a campaign would draw for them. */
import { planCell } from '../../../src/campaign/planning/plan.js';
import type { ModelSettings } from '../../../src/inject/faults/models.js';
import type { Fault, Model, PreparedTarget } from '../../../src/inject/types.js';
import { PASS_OR_WRONG, type workshop } from '../external/guests.js';

export const BUDGET = 70;
export const FIXTURES = 'test/inject/models/fixtures';

type Shop = ReturnType<typeof workshop>;

const COMMON = {
  start: 'begin',
  budget: BUDGET,
  regions: ['total', 'stack'],
  verdicts: [...PASS_OR_WRONG, { symbol: 'crashed', outcome: 'segfault' }],
};

export const GUESTS = {
  x86: {
    arch: 'i386',
    qemu: ['-m', '4', '-bios', 'x86.bin'],
    ram: [
      [0x7f00, 0x200],
      [0x9000, 0x100],
    ],
    target: {
      ...COMMON,
      arch: 'i386',
      bios: 'x86.bin',
      symbols: 'x86.elf',
      memory: 4,
      registers: ['eax', 'ecx', 'ebx', 'flags'],
    },
    async build({ cross, run }: Shop) {
      await cross('', 'x86', '--32', '-m elf_i386 -Ttext=0xf0000 -Tbss=0x9000');
      await run('objcopy -O binary -j .text x86.elf x86.bin');
    },
  },
  thumb: {
    arch: 'arm',
    qemu: ['-machine', 'lm3s6965evb', '-kernel', 'thumb.elf'],
    ram: [[0x20000000, 0x1100]],
    target: {
      ...COMMON,
      machine: 'lm3s6965evb',
      kernel: 'thumb.elf',
      registers: ['r0', 'r1', 'lr', 'pc', 'xpsr'],
    },
    build: ({ cross }: Shop) =>
      cross('arm-none-eabi-', 'thumb', '-mcpu=cortex-m3', '-e reset -Ttext=0 -Tbss=0x20000000'),
  },
  riscv: {
    arch: 'riscv32',
    qemu: ['-machine', 'virt', '-m', '4', '-bios', 'none', '-kernel', 'riscv.elf'],
    ram: [[0x80002000, 0x1100]],
    target: { ...COMMON, kernel: 'riscv.elf', memory: 4, registers: ['a0', 'a1', 'ra', 'pc'] },
    build: ({ cross }: Shop) =>
      cross(
        'riscv64-unknown-elf-',
        'riscv',
        '-march=rv32imac_zicsr',
        '-m elf32lriscv --no-relax -n -Ttext=0x80000000 -Tbss=0x80002000 --no-warn-rwx-segments',
      ),
  },
} as const;

export function drawn(
  prepared: PreparedTarget,
  model: Model,
  samples: number | 'all',
  settings: ModelSettings = {},
): Fault[] {
  const plan = planCell(prepared, model, { seed: 1, samples, prune: false, ...settings });
  return Array.from(plan.experiments(), ({ fault }) => fault);
}
