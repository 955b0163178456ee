/** The part of Capstone's WebAssembly build that we use; the package has no types. */
declare module '@alexaltea/capstone-js' {
  interface CapstoneHandle {
    /** Throws a string if the bytes are no instruction. */
    disasm(
      bytes: Uint8Array,
      address: bigint,
      count: number,
    ): { mnemonic: string; op_str: string; size: number }[];
  }
  type CapstoneConstant =
    | `ARCH_${'ARM' | 'ARM64' | 'RISCV'}`
    | `MODE_${'ARM' | 'THUMB' | 'MCLASS' | 'V8' | 'RISCV32' | 'RISCV64' | 'RISCVC'}`;
  export default function load(): Promise<
    Record<CapstoneConstant, number> & { Capstone: new (arch: number, mode: number) => CapstoneHandle }
  >;
}
