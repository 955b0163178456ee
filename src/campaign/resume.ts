/** Finds the run that `--resume` means, and refuses one that would mix two different experiments. */
import { specHash } from '../store/cells.js';
import type { Store } from '../store/store.js';
import type { Cell, NewCell, NewRun, Run } from '../store/types.js';
import { UserError } from '../support/errors.js';

/** Jobs, engine and queue change no verdict, so they may differ. */
const SETTINGS = [
  'seed',
  'samples',
  'sampling',
  'exactUpTo',
  'targets',
  'variants',
  'models',
  'scope',
  'prune',
];
const TOOLS = ['superglue', 'qemu'];

export function findCell(cells: readonly Cell[], { recipe, model }: NewCell): Cell | undefined {
  return cells.find(
    (cell) => cell.target === recipe.target && cell.variant === recipe.variant && cell.model === model,
  );
}

function changed(keys: string[], before: Record<string, unknown>, now: Record<string, unknown>): string[] {
  const show = (value: unknown): string =>
    Array.isArray(value) ? value.toSorted().join(',') : String(value ?? 'not set');
  return keys
    .filter((key) => show(before[key]) !== show(now[key]))
    .map((key) => `${key} was ${show(before[key])} and is now ${show(now[key])}`);
}

function differences(store: Store, old: Run, run: NewRun, cells: readonly NewCell[]): string[] {
  const reasons = [
    ...changed(SETTINGS, old.settings, run.settings),
    ...changed(TOOLS, old.provenance, run.provenance),
  ];
  if (reasons.length > 0) return reasons;
  const stored = store.cells.ofRun(old.id);
  if (stored.some(({ doubt }) => doubt !== null))
    return ['a control failed in it, so its verdicts are in doubt'];
  const images = cells.flatMap((facts) => {
    const cell = findCell(stored, facts);
    const name = `${facts.recipe.target} (${facts.recipe.variant})`;
    if (cell?.imageHash !== specHash(facts.recipe)) return [`the image or settings of ${name} changed`];
    const setting = facts.setting ?? null;
    if (cell.setting !== setting) return [`it had ${cell.setting} and now has ${setting}`];
    const isSamePlan =
      cell.space === facts.space && cell.dead === (facts.dead ?? 0) && cell.planned === facts.planned;
    return isSamePlan ? [] : [`the golden run of ${name} changed`];
  });
  return [...new Set(images)];
}

/** Undefined if the campaign was never stored, as after a kill during its first moments. */
export function findResumable(store: Store, run: NewRun, cells: readonly NewCell[]): Run | undefined {
  const earlier = store.runs.list('campaign').filter(({ name }) => name === run.name);
  const newest = earlier.at(-1);
  if (!newest) return undefined;
  const unfinished = earlier.filter(({ status }) => status !== 'complete').reverse();
  const same = [newest, ...unfinished].find((old) => differences(store, old, run, cells).length === 0);
  if (same) return same;
  const nearest = unfinished[0] ?? newest;
  throw new UserError(
    `cannot resume run ${nearest.id}: ${differences(store, nearest, run, cells).join('; ')}. ` +
      'Leave out --resume to start a new run, or undo any change',
  );
}
