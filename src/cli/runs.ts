import { type Command, Option } from 'commander';
import { completionOf } from '../campaign/run.js';
import { count, json } from '../report/format.js';
import { tabulate, textTable } from '../report/tables/table.js';
import { type Store, withStore } from '../store/store.js';
import type { Run } from '../store/types.js';
import { databaseOption } from './shared/database.js';
import { examples } from './shared/options.js';
import { formatDuration } from './shared/progress.js';

type Listed = Run & { done: number; total: number };

function list(store: Store): Listed[] {
  return store.read(() => store.runs.list().map((run) => ({ ...run, ...completionOf(store, run.id) })));
}

function faults({ kind, done, total }: Listed): string {
  if (kind !== 'campaign') return '-';
  return (done === total ? [done] : [done, total]).map(count).join('/');
}

function elapsed({ startedAt, finishedAt }: Run): string {
  return finishedAt ? formatDuration((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000) : '-';
}

function renderText(runs: Listed[]): string {
  return textTable(
    tabulate(
      'Runs',
      runs,
      [
        ['Run', ({ id }) => String(id)],
        ['Kind', ({ kind }) => kind],
        ['Name', ({ name }) => name],
        ['Status', ({ status }) => status],
        ['Started (UTC)', ({ startedAt }) => startedAt.slice(0, 19).replace('T', ' ')],
      ],
      [
        ['Elapsed', elapsed],
        ['Seed', ({ seed }) => String(seed ?? '-')],
        ['Faults', faults],
      ],
    ),
  );
}

export function registerRuns(program: Command): void {
  program
    .command('runs')
    .description('list the stored runs, oldest first')
    .addOption(databaseOption())
    .addOption(
      new Option('--format <format>', 'json adds settings and provenance')
        .choices(['text', 'json'])
        .default('text'),
    )
    .addHelpText('after', examples(['runs --db nightly.db', 'see how far a run has got']))
    .action(async ({ db, format }: { db: string; format: string }) => {
      const runs = await withStore(db, 'read', list);
      process.stdout.write(format === 'json' ? json(runs) : `${renderText(runs)}\n`);
    });
}
