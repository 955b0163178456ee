import type { Compared } from '../../analysis/compare-cells.js';
import { distinct, type Group, groupBy } from '../../analysis/group.js';
import type { Row } from '../../analysis/rates.js';
import { byConfiguration } from '../../analysis/web.js';
import type { MicroCost, WebMeasurement } from '../../store/measurements.js';
import type { Store } from '../../store/store.js';
import type { Cell, Run } from '../../store/types.js';
import { UserError } from '../../support/errors.js';
import { cellName, runName } from '../format.js';
import { costsByMetric } from '../tables/benchmarks.js';

export interface Side {
  store: Store;
  run: Run;
  /** Null for all of them. */
  variant: string | null;
  /** Gives a row the counts of other runs of the same image too. */
  pooled?: (row: Row) => Compared;
}

/** Something that one side measured. It is compared with what has its name, and its variant, on the other. */
export interface Item<Content> {
  name: string;
  variant: string;
  /** What its pair would be called. */
  title: string;
  content: Content;
}

export interface Unpaired {
  /** The name that it has when it is judged. */
  name: string;
  label: string;
  reason: 'only-in-base' | 'only-in-candidate' | 'accepted';
}

interface Matches<Content> {
  matched: [base: Content, candidate: Content][];
  unpaired: Unpaired[];
}

/** Reads `RUN` or `RUN:VARIANT`. */
export function selectSide(store: Store, reference: string): Side {
  const [run = '', ...variant] = reference.split(':');
  return {
    store,
    run: store.runs.resolve(run),
    variant: variant.length > 0 ? variant.join(':').trim() : null,
  };
}

export function match<Content>(
  base: Side,
  candidate: Side,
  itemsOf: (side: Side) => Item<Content>[],
): Matches<Content> {
  const select = (side: Side, variant: string | null): Map<string, Item<Content>> => {
    const items = itemsOf(side);
    const variants = distinct(items.map((item) => item.variant));
    if (variant !== null && !variants.includes(variant)) {
      throw new UserError(
        `${runName(side.run)} has no variant "${variant}"; it has ${variants.join(', ') || 'none'}`,
      );
    }
    return new Map(
      items
        .filter((item) => variant === null || item.variant === variant)
        .map((item) => [variant === null ? `${item.name}, ${item.variant}` : item.name, item]),
    );
  };
  const before = select(base, base.variant ?? candidate.variant);
  const after = select(candidate, candidate.variant ?? base.variant);
  const only = (side: typeof before, other: typeof before, reason: Unpaired['reason']): Unpaired[] =>
    [...side]
      .filter(([label]) => !other.has(label))
      .map(([label, { title }]) => ({ name: title, label, reason }));
  return {
    matched: [...after].flatMap(([name, { content }]): [Content, Content][] => {
      const partner = before.get(name);
      return partner === undefined ? [] : [[partner.content, content]];
    }),
    unpaired: [...only(before, after, 'only-in-base'), ...only(after, before, 'only-in-candidate')],
  };
}

export function cellsOf({ store, run }: Side): Item<Cell>[] {
  return store.cells.ofRun(run.id).map((cell) => ({
    name: `${cell.target}, ${cell.model}`,
    variant: cell.variant,
    title: cellName(cell),
    content: cell,
  }));
}

export function costsOf({ store, run }: Side): Item<Group<MicroCost>>[] {
  const costs = costsByMetric(store.runs.measurements<'micro'>(run.id)).flat();
  return groupBy(costs, ({ labels }) => [labels.interface, labels.variant]).map((group) => ({
    name: group[0].labels.interface,
    title: `${group[0].labels.interface}, ${group[0].labels.variant}`,
    variant: group[0].labels.variant,
    content: group,
  }));
}

/** A native server measures the host, which is not what is being judged. */
export function configurationsOf({ store, run }: Side): Item<Group<WebMeasurement>>[] {
  const emulated = store.runs
    .measurements<'web'>(run.id)
    .filter(({ labels }) => labels.platform === 'emulated');
  return byConfiguration(emulated).map((group) => ({
    name: `faults ${group[0].labels.faults}`,
    title: `web, ${group[0].labels.variant}, ${group[0].labels.faults}`,
    variant: group[0].labels.variant,
    content: group,
  }));
}
