/** What a nightly folder remembers beside its database. It outlives the runs that it describes. */
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Compared } from '../analysis/compare-cells.js';
import { type CellNight, countsOf } from '../analysis/nights/pool.js';
import type { Row } from '../analysis/rates.js';
import { type TrendPoint, trendOf } from '../report/trend.js';
import type { Store } from '../store/store.js';
import type { Run } from '../store/types.js';
import { UserError } from '../support/errors.js';
import { sha256 } from '../support/hash.js';

export const NIGHTLY_DATABASE = 'nightly.db';
const HISTORY_FILE = 'history.json';
const BASE_FILE = 'base';
const NIGHTS_KEPT = 366;

/** What the gate remembers of one target, variant and model. */
export interface Baseline {
  /** As on its last green or accepted night. */
  row: Compared;
  /** Since it was accepted or became clearly better, oldest first. */
  nights: CellNight[];
}

/** Version 1 kept one night of each cell, the best. */
interface FirstHistory extends Pick<History, 'nights' | 'acceptedGaps'> {
  standards: { run: Run; row: Omit<Row, 'dead' | 'population' | 'ending'> }[];
}

export interface History {
  version: 2;
  nights: TrendPoint[];
  baselines: Baseline[];
  /** Each "target, model" in which `superglue` was worse than `c3` on an accepted night, and still is. */
  acceptedGaps: string[];
  /** Those in which it was worse on the last night, and that nobody has accepted. */
  openGaps: string[];
}

/** The last green or accepted night: a run's id, and the name of its database in the folder. */
export interface BaseNight {
  id: number;
  database: string;
}

const runShape = z.looseObject({ id: z.number(), startedAt: z.string() });
const cellShape = z.looseObject({ target: z.string(), variant: z.string(), model: z.string() });
const countsShape = z.looseObject({ injected: z.number(), recovered: z.number(), error: z.number() });
const rowShape = cellShape.extend(countsShape.shape);
const common = {
  nights: z.array(z.object({ run: runShape, rows: z.array(rowShape) })),
  acceptedGaps: z.array(z.string()),
};
const nightShape = z.looseObject({ run: runShape, image: z.string(), counts: countsShape });
const historyShape = z.discriminatedUnion('version', [
  z.object({
    ...common,
    version: z.literal(1),
    standards: z.array(z.object({ run: runShape, row: rowShape })),
  }),
  z.object({
    ...common,
    version: z.literal(2),
    baselines: z.array(z.object({ row: rowShape, nights: z.array(nightShape) })),
    openGaps: z.array(z.string()),
  }),
]);

export function cellNightOf({ id, startedAt, seed, provenance }: Run, row: Row): CellNight {
  const identity = [row.imageHash, row.setting, row.space, provenance.superglue, provenance.qemu];
  return {
    run: { id, startedAt },
    image: sha256(JSON.stringify(identity)).slice(0, 16),
    seed,
    counts: countsOf(row),
  };
}

function upgrade({ nights, acceptedGaps, standards }: FirstHistory): History {
  const baselines = standards.map(({ run, row: old }) => {
    const row = { ...old, dead: 0, population: old.space, ending: null };
    return { row, nights: [cellNightOf(run, row)] };
  });
  return { version: 2, nights, baselines, acceptedGaps, openGaps: [] };
}

function replaceFile(path: string, text: string): void {
  writeFileSync(`${path}.new`, text, { flush: true });
  renameSync(`${path}.new`, path);
}

/** Undefined in a folder that has none yet. */
export function readHistory(folder: string): History | undefined {
  const path = join(folder, HISTORY_FILE);
  if (!existsSync(path)) return undefined;
  const text = readFileSync(path, 'utf8');
  try {
    const history = historyShape.parse(JSON.parse(text));
    return history.version === 1
      ? upgrade(history as unknown as FirstHistory)
      : (history as unknown as History);
  } catch {
    throw new UserError(
      `${path} is damaged, or from a newer superglue. Restore it, or remove it to begin again from the runs in the database`,
    );
  }
}

/** The history of a folder that has only a database: the trend of the runs before this one. */
export function historyBefore(store: Store, run: Run): History {
  return {
    version: 2,
    nights: trendOf(store, run).slice(0, -1),
    baselines: [],
    acceptedGaps: [],
    openGaps: [],
  };
}

/** Adds a night. One that is judged a second time, under `--resume`, stands once. */
export function withNight(nights: readonly TrendPoint[], night: TrendPoint): TrendPoint[] {
  return [...nights.filter(({ run }) => run.startedAt !== night.run.startedAt), night].slice(-NIGHTS_KEPT);
}

export function writeHistory(folder: string, history: History): void {
  replaceFile(join(folder, HISTORY_FILE), `${JSON.stringify(history)}\n`);
}

export function basePath(folder: string): string {
  return join(folder, BASE_FILE);
}

export function readBase(folder: string): BaseNight | undefined {
  const path = basePath(folder);
  if (!existsSync(path)) return undefined;
  const [, id, database] = /^\s*(\d+)\s+(\S+)\s*$/.exec(readFileSync(path, 'utf8')) ?? [];
  if (database) return { id: Number(id), database };
  throw new UserError(`${path} should hold a run's id and its database, such as "12 ${NIGHTLY_DATABASE}"`);
}

export function writeBase(folder: string, run: Run): void {
  replaceFile(basePath(folder), `${run.id} ${NIGHTLY_DATABASE}\n`);
}
