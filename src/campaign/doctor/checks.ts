/** Whether this machine can run campaigns. Tools that are installed may still not work, so each is also used. */
import { availableParallelism } from 'node:os';
import PQueue from 'p-queue';
import { ARCHITECTURE_NAMES, qemuProgram } from '../../qemu/architectures.js';
import { messageOf } from '../../support/errors.js';
import { VERSION } from '../../support/version.js';
import { selfTest } from './self-test.js';
import { BUNDLED_GUEST, checkTools, type HostCheck } from './tools.js';
import {
  tryBundledGuest,
  tryCache,
  tryCampaign,
  tryDatabase,
  tryInterrupt,
  tryUserNetwork,
} from './trials.js';

async function attempt(name: string, trial: () => Promise<string>, neededFor?: string): Promise<HostCheck> {
  try {
    return { name, neededFor, ok: true, detail: await trial() };
  } catch (error) {
    return { name, neededFor, ok: false, detail: messageOf(error) };
  }
}

export async function checkMachine(): Promise<HostCheck[]> {
  const basics: HostCheck[] = [
    { name: 'superglue', ok: true, detail: `${VERSION} on Node ${process.versions.node}` },
    await attempt('a writable cache', tryCache),
    await attempt('SQLite', tryDatabase),
    ...(await checkTools()),
  ];
  const installed = ARCHITECTURE_NAMES.filter((arch) =>
    basics.some(({ name, ok }) => ok && name === qemuProgram(arch)),
  );
  const lacks = (feature?: string): boolean =>
    basics.some(({ ok, neededFor }) => !ok && neededFor === feature);
  // Any one QEMU will do. With none, the first is reported as missing.
  if (installed.length === 0) delete basics.find(({ name }) => name.startsWith('qemu-system-'))?.neededFor;
  if (lacks(undefined)) return basics;
  const ofBundledGuest = [
    () => attempt('a trial fault', tryBundledGuest),
    () => attempt('an interrupt', tryInterrupt),
    () => attempt('user-mode network', tryUserNetwork, 'bench web'),
    () => attempt('a trial campaign', tryCampaign),
  ];
  const trials = await new PQueue({ concurrency: availableParallelism() }).addAll([
    ...(lacks(BUNDLED_GUEST) ? [] : ofBundledGuest),
    ...installed.map((arch) => () => attempt(`your ${arch} images`, () => selfTest(arch))),
  ]);
  return [...basics, ...trials];
}
