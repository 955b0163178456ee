/** Builds the guests whose memory is hard to reach, and lists their faults. */
import { vi } from 'vitest';
import { Gdb } from '../../../src/qemu/gdb/client.js';
import { workshop } from '../external/guests.js';

export const ENDINGS = [
  { symbol: 'pass', outcome: 'ok' },
  { symbol: 'wrong', outcome: 'propagated' },
];
export const WINDOW = { start: 'work_begin', end: 'work_end', verdicts: ENDINGS };
export const [WRONG, HARMLESS] = ['propagated wrong', 'undetected no-effect'];

export const skip = (instruction) => ({ model: 'skip', instruction, flips: [], parameter: 1 });

export const memoryFlip = (instruction, address, bit = 0, model = 'memory-bit') => ({
  model,
  instruction,
  flips: [{ location: `0x${address.toString(16)}`, bit }],
  ...(model === 'stuck-at' && { parameter: 1 }),
});

/** From now on the stub drops the writes that `isLost` picks, and reads them back as if it had made them. */
export function lyingStub(isLost = (_address: bigint) => true): void {
  const { readMemory, writeMemory, readRegister } = Gdb.prototype;
  const [bytes, registers] = [new Map<bigint, number>(), new Map<string, bigint>()];
  vi.spyOn(Gdb.prototype, 'writeMemory').mockImplementation(async function (address, written) {
    if (!isLost(BigInt(address))) return writeMemory.call(this, address, written);
    for (const [index, byte] of written.entries()) bytes.set(BigInt(address) + BigInt(index), byte);
  });
  vi.spyOn(Gdb.prototype, 'readMemory').mockImplementation(async function (address, length) {
    const claimed = new Map(bytes);
    const found = await readMemory.call(this, address, length);
    return found.map((byte, index) => claimed.get(BigInt(address) + BigInt(index)) ?? byte);
  });
  vi.spyOn(Gdb.prototype, 'writeRegister').mockImplementation(
    async (name, value) => void registers.set(name, value),
  );
  vi.spyOn(Gdb.prototype, 'readRegister').mockImplementation(async function (name) {
    return registers.get(name) ?? readRegister.call(this, name);
  });
}

export function proofShop() {
  const shop = workshop('test/inject/proofs/fixtures');
  const build = async (compiler: string, source: string, flags: string, target) => {
    const kernel = `${source}.elf`;
    await shop.run(`${compiler} -g -nostdlib ${flags} -o ${kernel} ${source}`);
    return shop.prepared({ kernel, ...target });
  };
  return {
    ...shop,
    cortexM: (source: string, target, flags = '-mcpu=cortex-m3 -Wl,-Ttext=0,-Tdata=0x20000000') =>
      build('arm-none-eabi-gcc', source, flags, { machine: 'mps2-an385', ...target }),
    riscv: (source: string, target, flags = '-Wl,-Ttext=0x80000000') =>
      build('riscv64-unknown-elf-gcc', source, `-O1 -mcmodel=medany -Wl,--no-relax ${flags}`, {
        memory: 16,
        ...target,
      }),
    async aarch64(name: string, target, linker = '') {
      await shop.cross('aarch64-linux-gnu-', name, '-g', `-Ttext=0x40200000${linker}`);
      return shop.prepared({ kernel: `${name}.elf`, memory: 16, ...target });
    },
  };
}
