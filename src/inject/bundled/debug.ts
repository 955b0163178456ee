import { shareStub } from '../../qemu/share-stub.js';
import { debugCommands } from '../debug-session.js';
import type { DebugSession, Fault } from '../types.js';
import { BUNDLED_GUEST, bundledActions } from './fault-port.js';
import { reach } from './injector.js';
import { BundledMachine } from './machine.js';
import type { PreparedTarget } from './prepared-target.js';

/** No timer is armed, so stops and steps disturb nothing; nor is a spin caught. */
export async function openDebugSession(prepared: PreparedTarget, fault: Fault): Promise<DebugSession> {
  const { recipe, kernel, at, manifest } = prepared.target;
  const actions = bundledActions(fault);
  const guest = await BundledMachine.boot(prepared.target);
  const stub = await guest.qemu.closeOnFailure(async () => {
    await reach(guest, prepared, fault.instruction);
    await guest.gdb.removeWatchpoint(at.probe_doorbell, 4);
    return shareStub(guest.qemu);
  });
  const components = Object.entries(recipe.files).filter(([role]) => role !== 'kernel');
  const symbols = [kernel, ...components.map(([, file]) => file)].map(({ path }) => ({ path, offset: 0n }));
  const names = {
    components: manifest.components.map(({ name }) => name),
    threads: Object.fromEntries(manifest.threads.map(({ id, entry }) => [id, entry])),
  };
  return {
    commands: [
      ...debugCommands({ symbols, stub: stub.path, guest: BUNDLED_GUEST }, actions),
      `sg-image ${JSON.stringify(names)}`,
    ],
    close: stub.close,
  };
}
