import { readFile } from 'node:fs/promises';
import type { Image } from '../../../image/index.js';
import { ScratchFile } from '../../../qemu/scratch-file.js';
import { runTool } from '../../../support/tools.js';
import { MACHINE_ARGS, QEMU_BINARY } from './machine.js';

const PATIENCE_MS = 120_000;

/** Boots an image with no runner attached, one instruction a clock cycle, and gives what it printed. */
export async function bootUnattended({ kernel, manifest }: Image): Promise<string> {
  // The guest never waits for the serial port, so a full pipe would lose characters.
  const serial = new ScratchFile();
  const args = [
    MACHINE_ARGS,
    ['-m', String(manifest.settings.memory), '-icount', 'shift=0,sleep=off', '-kernel', kernel],
    ['-no-reboot', '-nodefaults', '-display', 'none', '-serial', `file:${serial.path}`],
  ].flat();
  try {
    await runTool(QEMU_BINARY, args, { timeout: PATIENCE_MS });
    return (await readFile(serial.path, 'utf8')).trimEnd();
  } finally {
    serial.close();
  }
}
