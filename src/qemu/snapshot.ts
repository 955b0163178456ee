import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { InfrastructureError } from '../support/errors.js';
import { tryTool } from '../support/tools.js';
import { optionValue, type Qemu } from './process.js';
import { ScratchFile } from './scratch-file.js';
import { QemuStall } from './watchdog.js';

const SNAPSHOT_NODE = 'superglue-states';

/** An hour's worth. */
const MAX_JOB_POLLS = 360_000;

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
  return [
    '-drive',
    `if=none,id=superglue-snapshots,node-name=${SNAPSHOT_NODE},format=qcow2,cache=unsafe,file=${optionValue(path)}`,
  ];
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

/**
 * As `saveSnapshot` and `loadSnapshot`, for a machine with writable disks that are to be left out. The monitor's
 * commands would refuse it.
 */
export async function snapshotWithoutDisks(
  { qmp }: Qemu,
  action: 'save' | 'load',
  tag: string,
): Promise<void> {
  const id = 'superglue-snapshot';
  await qmp.execute(`snapshot-${action}`, {
    'job-id': id,
    tag,
    vmstate: SNAPSHOT_NODE,
    devices: [SNAPSHOT_NODE],
  });
  for (let polls = 0; polls < MAX_JOB_POLLS; polls++) {
    // Most jobs end within a few polls. A long one gets the processor to itself.
    if (polls >= 100) await setTimeout(10);
    const [job] = await qmp.execute<{ status: string; error?: string }[]>('query-jobs');
    if (job?.status !== 'concluded') continue;
    await qmp.execute('job-dismiss', { id });
    if (job.error) throw new InfrastructureError(`QEMU's snapshot-${action} failed: ${job.error}`);
    return;
  }
  throw new QemuStall(`QEMU's snapshot-${action} did not end within an hour`);
}

/** Resets a stopped machine, as its reset button would. It stays stopped. */
async function pressReset({ qmp }: Qemu): Promise<void> {
  await qmp.execute('set-action', { reboot: 'reset' });
  await qmp.execute('system_reset');
  for (
    let polls = 0;
    (await qmp.execute<{ status: string }>('query-status')).status !== 'prelaunch';
    polls++
  ) {
    if (polls > 10_000) throw new InfrastructureError('QEMU did not reset the machine');
  }
  await qmp.execute('set-action', { reboot: 'shutdown' });
}

/** QEMU will not run a machine that has shut down until it is reset, and a reset would shut it down again. */
export async function revive(qemu: Qemu): Promise<void> {
  const { status } = await qemu.qmp.execute<{ status: string }>('query-status');
  if (!['prelaunch', 'paused', 'debug'].includes(status)) await pressReset(qemu);
}
