/** The GDB program itself, as opposed to our own client of its protocol. */

import { requireTool, type ToolResult, tryTool } from '../../support/tools.js';
import { type ArchitectureName, qemuProgram } from '../architectures.js';

/** Debian's plain `gdb` knows only the host's architecture. */
export function gdbProgram(arch: unknown): string {
  const native = process.arch === 'x64' && (arch === 'i386' || arch === 'x86_64');
  return native ? 'gdb' : 'gdb-multiarch';
}

export function requireGdb(arch: unknown = 'i386'): string {
  return requireTool(gdbProgram(arch));
}

/** A file's name in a GDB command. */
export function gdbPath(path: string): string {
  return `"${path.replace(/["\\]/g, '\\$&')}"`;
}

const SCRIPT_TIMEOUT_MILLISECONDS = 120_000;

/** Runs GDB commands against a new QEMU, which starts stopped and ends with GDB. */
export function runGdbScript(
  arch: ArchitectureName,
  qemuArgs: readonly string[],
  commands: readonly string[],
  symbols: string,
  timeout: number = SCRIPT_TIMEOUT_MILLISECONDS,
): Promise<ToolResult> {
  const qemu = [
    [requireTool('setpriv'), '--pdeathsig', 'KILL', requireTool(qemuProgram(arch)), ...qemuArgs],
    ['-nodefaults', '-display', 'none', '-no-reboot', '-S', '-gdb', 'stdio'],
  ].flat();
  const connect = `target remote | exec ${qemu.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ')}`;
  const script = [connect, ...commands, 'kill'].flatMap((command) => ['-ex', command]);
  return tryTool(requireGdb(arch), ['-batch', '-nx', ...script, symbols], {
    timeout,
  });
}
