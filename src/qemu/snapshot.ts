import { readFileSync } from 'node:fs';
import { InfrastructureError } from '../support/errors.js';
import { tryTool } from '../support/tools.js';
import { optionValue, type Qemu } from './process.js';
import { ScratchFile } from './scratch-file.js';

let emptyDisk: Buffer | undefined;

/** An empty qcow2 image, which `savevm` needs to keep snapshots in. */
export async function createSnapshotDisk(): Promise<ScratchFile> {
  const disk = new ScratchFile();
  try {
    if (emptyDisk) disk.write(emptyDisk, 0);
    else {
      const { failed, stderr } = await tryTool('qemu-img', ['create', '-q', '-f', 'qcow2', disk.path, '1M']);
      if (failed) throw new InfrastructureError(`cannot create a disk for snapshots: ${stderr}`);
      emptyDisk = readFileSync(disk.path);
    }
    return disk;
  } catch (error) {
    disk.close();
    throw error;
  }
}

/** Gives QEMU a qcow2 image that the guest cannot see. */
export function snapshotDiskArgs(path: string): string[] {
  return ['-drive', `if=none,id=superglue-snapshots,format=qcow2,cache=unsafe,file=${optionValue(path)}`];
}

/** These commands print only when they fail. */
async function runSilent(qemu: Qemu, command: string): Promise<void> {
  const said = (await qemu.gdb.monitor(command)).trim();
  if (said) throw new InfrastructureError(`QEMU's ${command} failed: ${said}`);
}

export function saveSnapshot(qemu: Qemu, name: string): Promise<void> {
  return runSilent(qemu, `savevm ${name}`);
}

/** Breakpoints and watchpoints stay as they are. After a `shutdown` stop, call `revive` first. */
export function loadSnapshot(qemu: Qemu, name: string): Promise<void> {
  return runSilent(qemu, `loadvm ${name}`);
}

/** QEMU will not run a machine that has shut down until it is reset, and a reset would shut it down again. */
export async function revive({ qmp }: Qemu): Promise<void> {
  const isDown = async (): Promise<boolean> =>
    !['prelaunch', 'paused', 'debug'].includes(
      (await qmp.execute<{ status: string }>('query-status')).status,
    );
  if (!(await isDown())) return;
  await qmp.execute('set-action', { reboot: 'reset' });
  await qmp.execute('system_reset');
  for (let polls = 0; await isDown(); polls++) {
    if (polls > 10_000) throw new InfrastructureError('QEMU did not reset the machine');
  }
  await qmp.execute('set-action', { reboot: 'shutdown' });
}
