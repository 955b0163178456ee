import { execaSync } from 'execa';
import { requireTool } from '../support/tools.js';

/**
 * Asks QEMU whether a board has a Cortex-M. It starts no guest. A board that QEMU cannot make is left for the
 * first boot to report.
 */
export function hasCortexM(program: string, machineArgs: readonly string[]): boolean {
  const args = [...machineArgs, '-S', '-nodefaults', '-display', 'none', '-monitor', 'stdio'];
  const input = 'info registers\nquit\n';
  const { stdout } = execaSync(requireTool(program), args, { input, reject: false, timeout: 60_000 });
  // Every other Arm processor calls its status register PSR.
  return !/\bPSR=/.test(stdout);
}
