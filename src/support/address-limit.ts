/** Explains a failure that comes from a limit on the address space, which clusters often set. */
import { readFileSync } from 'node:fs';

/** How Node, QEMU, gcc and the loader say that they could not map memory. */
const OUT_OF_ADDRESSES = /out of memory|(cannot|failed to|could not) (allocate|map)|allocation failed/i;

/** Lines to print after an error's message. Undefined if there is no limit, or the message is about something else. */
export function addressLimitAdvice(message: string): string | undefined {
  if (!OUT_OF_ADDRESSES.test(message)) return undefined;
  const bytes = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1];
  if (!bytes) return undefined;
  const limit = `The address space is limited to ${(Number(bytes) / 2 ** 30).toFixed(1)} GiB (ulimit -v). Raise the limit.\n`;
  if (!/wasm|webassembly/i.test(message)) return limit;
  return `${limit}Or set NODE_OPTIONS=--disable-wasm-trap-handler, from Node 20.15 on, so that Node does not reserve 10 GiB for each disassembler.\n`;
}
