/** Writes a night's report folder. The last one stays in place until the new one is whole. */
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { renderComparison } from '../report/compare/render.js';
import { renderHtml } from '../report/html/page.js';
import { renderRun } from '../report/index.js';
import type { TrendPoint } from '../report/trend.js';
import type { Store } from '../store/store.js';
import { type NightResult, pageVerdictOf } from './conclusion.js';

export function reportFolder(folder: string): string {
  return join(folder, 'report');
}

export function publish(
  folder: string,
  store: Store,
  trend: readonly TrendPoint[],
  night: NightResult,
): void {
  const { run, comparisons } = night;
  const current = reportFolder(folder);
  const [draft, old] = [`${current}.new`, `${current}.old`];
  const remove = (path: string): void => rmSync(path, { recursive: true, force: true });
  const write = (name: string, text: string): void => writeFileSync(join(draft, name), text);
  remove(draft);
  try {
    mkdirSync(draft);
    write('index.html', renderHtml(store, run, trend, pageVerdictOf(night)));
    write('report.json', renderRun(store, run, 'json'));
    for (const [name, comparison] of Object.entries(comparisons)) {
      write(`${name}.md`, renderComparison(comparison, 'md'));
      write(`${name}.xml`, renderComparison(comparison, 'junit', name));
    }
    remove(old);
    if (existsSync(current)) renameSync(current, old);
    renameSync(draft, current);
    remove(old);
  } finally {
    remove(draft);
  }
}
