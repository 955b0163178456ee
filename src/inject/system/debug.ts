import { shareStub } from '../../qemu/share-stub.js';
import { formatFlips } from '../flips.js';
import type { DebugSession, Fault } from '../types.js';
import { reach } from './breakpoints.js';
import type { Course } from './course.js';
import { Guest } from './guest.js';

function quote(path: string): string {
  return `"${path.replace(/["\\]/g, '\\$&')}"`;
}

/** No timer is armed, so stops and steps disturb nothing; nor is a spin caught. */
export async function openDebugSession(course: Course, fault: Fault): Promise<DebugSession> {
  const { recipe, kernel, at } = course.target;
  const guest = await Guest.boot(course.target);
  const stub = await guest.qemu.closeOnFailure(async () => {
    await reach(guest, course, fault.instruction);
    await guest.gdb.removeWatchpoint(at.probe_doorbell, 4);
    return shareStub(guest.qemu);
  });
  const components = Object.entries(recipe.files).filter(([role]) => role !== 'kernel');
  return {
    commands: [
      `symbol-file ${quote(kernel.path)}`,
      ...components.map(([, { path }]) => `add-symbol-file ${quote(path)}`),
      `target remote ${stub.path}`,
      `sg-fault ${fault.model === 'fail-stop' ? fault.model : formatFlips(fault.flips)}`,
    ],
    close: stub.close,
  };
}
