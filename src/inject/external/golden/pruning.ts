/** Def/use pruning for a user's image. */
import { qemuProgram } from '../../../qemu/architectures.js';
import { memoryWatchSource } from '../../../qemu/plugin/memory-watch.js';
import { cachedGolden } from '../../golden-cache.js';
import { registerClasses } from '../../prune/registers.js';
import {
  type MemoryRecord,
  recordMemoryUse,
  targetPruning,
  WATCHED_PAGE_BYTES,
  type WatchedRun,
} from '../../prune/watched-run.js';
import type { PreparedTarget } from '../../types.js';
import { forWarmEngine, launch, withMachine } from '../machine/launcher.js';
import { JudgedRun } from '../verdict/classify.js';
import { movesInWindow } from './frames.js';
import type { ExternalGolden } from './golden.js';
import { fingerprint } from './run.js';
import { withQemuArgs } from './target-memory.js';

/** A watched access takes hundreds of times as long as a plain one, so in a longer run it would not pay. */
const MAX_WATCHED_STEPS = 50e6;
/** Code in a watched page is translated again at each execution, which only a short run can afford. */
const MAX_STEPS_IN_WATCHED_CODE = 300_000;

function watchedPieces({ memory, program, goldenSteps }: ExternalGolden): WatchedRun['pieces'] {
  const pageOf = (address: bigint): bigint => address / BigInt(WATCHED_PAGE_BYTES);
  const code = program.files.flatMap(({ sections }) => sections.filter(({ executable }) => executable));
  const holdsCode = (start: bigint): boolean =>
    code.some(
      ({ address, size }) =>
        pageOf(start) >= pageOf(address) && pageOf(start) <= pageOf(address + BigInt(size - 1)),
    );
  // The watch stays on one frame, so a page that moves is not pruned.
  return memory
    .filter((page) => !movesInWindow(page))
    .filter(
      ({ rom, start }) => !rom && (goldenSteps <= MAX_STEPS_IN_WATCHED_CODE || !holdsCode(BigInt(start))),
    )
    .map(({ start, bytes, physical = start }) => ({
      start: BigInt(start),
      bytes,
      physical: BigInt(physical),
    }));
}

/** The verdicts that compare memory read it through the GDB stub at the ending, so the watch sees those reads too. */
async function watchMemory(golden: ExternalGolden): Promise<MemoryRecord> {
  const { program, build, spaces, goldenSteps } = golden;
  if (goldenSteps > MAX_WATCHED_STEPS)
    return { reason: `the golden run is longer than ${MAX_WATCHED_STEPS / 1e6} million instructions` };
  const binary = qemuProgram(program.settings.arch);
  const run: WatchedRun = {
    binary,
    pieces: watchedPieces(golden),
    moments: golden.steps,
    paged: golden.memory.some((page) => page.physical !== undefined),
    repeat: (watch) =>
      withMachine(
        launch({ ...forWarmEngine(golden), program: withQemuArgs(program, watch.args) }),
        async (machine) => {
          watch.follow(machine.plugin);
          watch.start();
          await new JudgedRun(machine, program, spaces).finish(goldenSteps + 1);
          return (await fingerprint(machine)) === golden.endPrint;
        },
      ),
  };
  const inputs = { recipe: program.recipe, qemu: binary, other: ['memory use', build, memoryWatchSource()] };
  return (await cachedGolden(inputs, () => recordMemoryUse(run))).facts;
}

export function externalPruning(golden: ExternalGolden): Pick<PreparedTarget, 'classOf' | 'preparePruning'> {
  const { recipe, settings } = golden.program;
  return targetPruning(
    recipe.target,
    () => registerClasses(settings.arch, golden),
    () => watchMemory(golden),
  );
}
