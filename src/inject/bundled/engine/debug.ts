import { shareStub } from '../../../qemu/gdb/share-stub.js';
import { debugCommands, faultWords } from '../../debug-session.js';
import type { DebugSession, Fault } from '../../types.js';
import type { RecordedTarget } from '../golden/recorded-target.js';
import { BundledMachine } from '../machine/machine.js';
import { bundledActions, bundledGuest, stubPort } from './fault-port.js';
import { reach } from './injector.js';

/** No timer is armed, so stops and steps disturb nothing; nor is a spin caught. */
export async function openDebugSession(prepared: RecordedTarget, fault: Fault): Promise<DebugSession> {
  const { recipe, kernel, at, manifest } = prepared.target;
  const actions = bundledActions(prepared.golden, fault);
  const guest = await BundledMachine.boot(prepared.target);
  const { stub, words } = await guest.qemu.closeOnFailure(async () => {
    await reach(guest, prepared, fault.instruction);
    await guest.gdb.removeWatchpoint(at.probe_doorbell, 4);
    const plain = await faultWords(actions, bundledGuest(prepared.golden), stubPort(guest.gdb));
    // As in an experiment, a later flip waits until the kernel has returned to a component.
    const words = plain.map((word) => (word.startsWith('after=') ? `${word},user` : word));
    return { words, stub: await shareStub(guest.qemu) };
  });
  const components = Object.entries(recipe.files).filter(([role]) => role !== 'kernel');
  const symbols = [kernel, ...components.map(([, file]) => file)].map(({ path }) => ({ path, offset: 0n }));
  const names = {
    components: manifest.components.map(({ name }) => name),
    threads: Object.fromEntries(manifest.threads.map(({ id, entry }) => [id, entry])),
  };
  return {
    commands: [...debugCommands({ symbols, stub: stub.path }, words), `sg-image ${JSON.stringify(names)}`],
    close: stub.close,
  };
}
