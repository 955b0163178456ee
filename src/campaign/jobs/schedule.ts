import { setImmediate as nextTurn } from 'node:timers/promises';
import PQueue from 'p-queue';
import { ControlFailure } from '../../inject/control.js';
import type { Advance, BatchSource } from './batch-source.js';
import type { Executor } from './executor.js';

/**
 * Keeps the executor full until every source's batches are stored, a batch fails or the signal aborts. Batches in flight
 * are stored even then. A lane is one batch after another, on one image for as long as it has work.
 */
export async function schedule(
  batchSources: readonly BatchSource[],
  executor: Executor,
  signal: AbortSignal,
  onAdvance: (advance: Advance) => void,
): Promise<void> {
  const lanes = new PQueue();
  const lanesOn = new Map<string, number>();
  const failures: unknown[] = [];
  const going = (): boolean => !signal.aborted && failures.length === 0;
  const crowd = (batchSource: BatchSource): number => lanesOn.get(batchSource.key) ?? 0;

  /** Each lane takes an image of its own while there are enough, which saves booting every image in every job. */
  function choose(previous: BatchSource | undefined): BatchSource | undefined {
    if (executor.sticky && previous && !previous.exhausted) return previous;
    const open = batchSources.filter((batchSource) => !batchSource.exhausted);
    if (!executor.sticky) return open[0];
    return open.find(({ key }) => key === previous?.key) ?? open.sort((a, b) => crowd(a) - crowd(b))[0];
  }

  async function runStretch(batchSource: BatchSource): Promise<void> {
    const stretch = batchSource.take();
    while (stretch.length > 0 && going()) {
      const batch = batchSource.batchOf(stretch);
      const nothing = { verdicts: [], milliseconds: 0 };
      const result = await (batch.faults.length > 0 ? executor.run(batch) : nextTurn(nothing));
      onAdvance(batchSource.settle(stretch, result));
    }
    await batchSource.finish(executor, going);
  }

  async function runLane(): Promise<void> {
    for (let batchSource = choose(undefined); batchSource && going(); batchSource = choose(batchSource)) {
      lanesOn.set(batchSource.key, crowd(batchSource) + 1);
      await runStretch(batchSource);
      lanesOn.set(batchSource.key, crowd(batchSource) - 1);
      addLanes();
    }
  }

  function addLanes(): void {
    while (
      going() &&
      lanes.pending < executor.capacity &&
      batchSources.some((batchSource) => !batchSource.exhausted)
    ) {
      void lanes.add(() => runLane().catch((error: unknown) => failures.push(error)));
    }
  }

  addLanes();
  await lanes.onIdle();
  // An interruption explains other failures, but must not hide that verdicts are in doubt.
  for (const failure of failures) if (failure instanceof ControlFailure) throw failure;
  if (failures.length > 0 && !signal.aborted) throw failures[0];
}
