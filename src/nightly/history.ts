/** What a nightly folder remembers beside its database. It outlives the runs that it describes. */
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Row } from '../analysis/rates.js';
import { type TrendPoint, trendOf } from '../report/trend.js';
import type { Store } from '../store/store.js';
import type { Run } from '../store/types.js';
import { UserError } from '../support/errors.js';

export const NIGHTLY_DATABASE = 'nightly.db';
const HISTORY_FILE = 'history.json';
const BASE_FILE = 'base';
const NIGHTS_KEPT = 366;

/** The best that one target, variant and model has been on a green or accepted night. */
export interface Baseline {
  run: Run;
  row: Row;
}

export interface History {
  version: 1;
  nights: TrendPoint[];
  standards: Baseline[];
  /** Each "target, model" in which `superglue` was worse than `c3` on an accepted night, and still is. */
  acceptedGaps: string[];
}

/** The last green or accepted night: a run's id, and the name of its database in the folder. */
export interface BaseNight {
  id: number;
  database: string;
}

const runShape = z.looseObject({ id: z.number(), startedAt: z.string() });
const rowShape = z.looseObject({
  ...{ target: z.string(), variant: z.string(), model: z.string() },
  ...{ injected: z.number(), recovered: z.number(), failures: z.number(), error: z.number() },
});
const historyShape = z.object({
  version: z.literal(1),
  nights: z.array(z.object({ run: runShape, rows: z.array(rowShape) })),
  standards: z.array(z.object({ run: runShape, row: rowShape })),
  acceptedGaps: z.array(z.string()),
});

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
    return historyShape.parse(JSON.parse(text)) as unknown as History;
  } catch {
    throw new UserError(
      `${path} is damaged, or from a newer superglue. Restore it, or remove it to begin again from the runs in the database`,
    );
  }
}

/** The history of a folder that has only a database: the trend of the runs before this one. */
export function historyBefore(store: Store, run: Run): History {
  return { version: 1, nights: trendOf(store, run).slice(0, -1), standards: [], acceptedGaps: [] };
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
