/** Records the golden run's accesses to the target's memory, for pruning. */
import { memoryWatchSource } from '../../../qemu/plugin/memory-watch.js';
import { QemuExit } from '../../../qemu/process.js';
import { pagesOf, type Span } from '../../../support/spans.js';
import { cachedGolden } from '../../golden-cache.js';
import { type MemoryRecord, recordMemoryUse, type WatchedRun } from '../../prune/watched-run.js';
import { BundledMachine, QEMU_BINARY } from '../machine/machine.js';
import { pcOf, physicalOf, runOut, timeOf } from './golden.js';
import type { RecordedTarget } from './recorded-target.js';

/** The bundled guest needs no plugin otherwise, so it still runs on a QEMU that cannot load one. */
const NO_PLUGIN = /plugin|undefined symbol/i;

export async function watchMemory(
  { target, golden }: RecordedTarget,
  memory: readonly Span[],
): Promise<MemoryRecord> {
  const pieces = memory
    .flatMap(pagesOf)
    // Below the data is the code, which would be translated again at each execution.
    .filter(({ start }) => start >= target.component.data.start)
    .map((page) => ({ ...page, physical: BigInt(physicalOf(golden, Number(page.start))) }));
  const run: WatchedRun = {
    binary: QEMU_BINARY,
    pieces,
    moments: golden.times.map((time) => time - timeOf(golden, 0)),
    paged: true,
    async repeat(watch) {
      watch.countFrom(pcOf(golden, 0));
      const machine = await BundledMachine.boot(target, { args: watch.args });
      try {
        watch.start();
        await machine.command(runOut(golden, 0));
        const probe = await machine.run();
        const countsAlike = watch.lastMomentPc() === pcOf(golden, golden.steps.length - 1);
        return countsAlike && probe?.ending === 'passed' && probe.time === golden.end;
      } finally {
        await machine.qemu.close();
      }
    },
  };
  const inputs = { recipe: target.recipe, qemu: QEMU_BINARY, other: ['memory use', memoryWatchSource()] };
  try {
    return (await cachedGolden(inputs, () => recordMemoryUse(run))).facts;
  } catch (error) {
    if (error instanceof QemuExit && NO_PLUGIN.test(error.stderr))
      return { reason: 'this QEMU cannot load plugins' };
    throw error;
  }
}
