import { gdbPath } from '../../qemu/real-gdb.js';
import { shareStub } from '../../qemu/share-stub.js';
import { hex } from '../../support/hex.js';
import { formatFlips } from '../flips.js';
import type { DebugSession, Fault } from '../types.js';
import { reach } from './breakpoints.js';
import { NOWHERE } from './changes.js';
import type { Course } from './course.js';
import { Guest } from './guest.js';

/** No timer is armed, so stops and steps disturb nothing; nor is a spin caught. */
export async function openDebugSession(course: Course, fault: Fault): Promise<DebugSession> {
  const { recipe, kernel, at, manifest } = course.target;
  const guest = await Guest.boot(course.target);
  const stub = await guest.qemu.closeOnFailure(async () => {
    await reach(guest, course, fault.instruction);
    await guest.gdb.removeWatchpoint(at.probe_doorbell, 4);
    return shareStub(guest.qemu);
  });
  const components = Object.entries(recipe.files).filter(([role]) => role !== 'kernel');
  const names = {
    components: manifest.components.map(({ name }) => name),
    threads: Object.fromEntries(manifest.threads.map(({ id, entry }) => [id, entry])),
  };
  return {
    commands: [
      `file ${gdbPath(kernel.path)}`,
      ...components.map(([, { path }]) => `add-symbol-file ${gdbPath(path)}`),
      `target remote ${stub.path}`,
      `sg-image ${JSON.stringify(names)}`,
      `sg-fault ${fault.model === 'fail-stop' ? `pc=${hex(NOWHERE)}` : formatFlips(fault.flips)}`,
    ],
    close: stub.close,
  };
}
