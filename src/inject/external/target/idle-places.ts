/** The instructions at which a function only waits. The place `FUNCTION+idle` means them, wherever a build puts them. */
import { ARCHITECTURES, type ArchitectureName } from '../../../qemu/architectures.js';
import { bytesAt, type Elf, type ElfSymbol } from '../../../symbols/elf.js';

/** Instructions in hex, in the order of their bytes. */
interface IdleCode {
  alignment: number;
  /** Waits for an interrupt. */
  sleeps: string[];
  /** A jump to itself, or a no-op and a jump back to that. */
  spins: string[];
}

const IDLE_CODE: Record<(typeof ARCHITECTURES)[ArchitectureName]['family'], IdleCode> = {
  // `hlt` is one byte, and so is known only by the jump after it.
  x86: { alignment: 1, sleeps: ['f4eb'], spins: ['ebfe', '90ebfd', 'f390ebfc'] },
  // Thumb's, and then Arm's.
  arm: {
    alignment: 2,
    sleeps: ['30bf', '03f020e3'],
    spins: ['fee7', '00bffde7', 'c046fde7', '10bffde7', '20bffde7', 'feffffea'],
  },
  aarch64: {
    alignment: 4,
    sleeps: ['7f2003d5'],
    spins: ['00000014', '1f2003d5ffffff17', '5f2003d5ffffff17'],
  },
  riscv: { alignment: 2, sleeps: ['73005010'], spins: ['01a0', '6f000000', '0100fdbf', '130000006ff0dfff'] },
};

/** Bytes that only look like such an instruction may be among them. No instruction begins there, so they never count. */
export function idleAddresses(
  elf: Elf,
  arch: ArchitectureName,
  { address, size }: Pick<ElfSymbol, 'address' | 'size'>,
  only?: 'sleeps',
): bigint[] {
  const { alignment, sleeps, spins } = IDLE_CODE[ARCHITECTURES[arch].family];
  const code = bytesAt(elf, address, size);
  const offsets: number[] = [];
  for (const pattern of only ? sleeps : [...sleeps, ...spins]) {
    for (let at = code.indexOf(pattern, 0, 'hex'); at >= 0; at = code.indexOf(pattern, at + 1, 'hex')) {
      if (at % alignment === 0) offsets.push(at);
    }
  }
  return offsets.sort((a, b) => a - b).map((offset) => address + BigInt(offset));
}

/** Those of the function that begins at `entry`. A label has no size, and reaches to the next symbol. */
export function idleAddressesAt(elf: Elf, arch: ArchitectureName, entry: bigint): bigint[] {
  const sized = elf.symbols.find(({ address, size }) => address === entry && size > 0);
  const toNext = elf.symbols.reduce(
    (least, { address }) => (address > entry ? Math.min(least, Number(address - entry)) : least),
    Number.MAX_SAFE_INTEGER,
  );
  return idleAddresses(elf, arch, { address: entry, size: sized?.size ?? toNext });
}
