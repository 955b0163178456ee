/** What a failed control means for the verdicts that a run has stored. */
import { sum } from '../analysis/means.js';
import { ControlFailure } from '../inject/control.js';
import type { Store } from '../store/store.js';
import type { Cell } from '../store/types.js';

/**
 * Marks the cells whose verdicts are in doubt, and gives the error that ends the run. A control may notice
 * damage long after it was done, so these are all the cells of the same image, whatever their model.
 */
export function recordFailedControl(
  store: Store,
  failed: Cell,
  how: string,
  remedy: string = failed.engine === 'cold' ? 'The guest does not repeat itself' : 'Try --engine cold',
): ControlFailure {
  const { runId, target, variant } = failed;
  const cells = store.cells.ofRun(runId).filter((cell) => cell.target === target && cell.variant === variant);
  for (const { id } of cells) store.cells.invalidate(id, how);
  const stored = cells
    .map(({ id, model }) => ({ model, count: sum(store.cells.tallies(id).map(({ rows }) => rows)) }))
    .filter(({ count }) => count > 0)
    .map(({ model, count }) => `${count.toLocaleString('en-US')} of ${model}`);
  const extent =
    stored.length > 0
      ? `All the verdicts that run ${runId} has stored for it are in doubt (${stored.join(', ')}), and reports say so.`
      : `Run ${runId} has stored no verdict for it.`;
  return new ControlFailure(
    `a control failed on ${target} (${variant}) under the ${failed.engine} engine: ${how}.\n` +
      `${extent} Those of other targets and variants stand.\nThe run cannot be resumed. ${remedy}.`,
  );
}
