import { resolve } from 'node:path';
import type { Command } from 'commander';
import { REPORT_FORMATS, type ReportFormat, renderRun } from '../report/index.js';
import { writeReport } from '../report/write.js';
import { withStore } from '../store/store.js';
import { databaseOption, formatOption, runArgument } from './shared/database.js';
import { examples } from './shared/options.js';

export function registerReport(program: Command): void {
  program
    .command('report')
    .description("show a run's outcomes, rates and intervals")
    .addArgument(runArgument())
    .addOption(databaseOption())
    .addOption(formatOption(REPORT_FORMATS))
    .option('--out <path>', 'write to this file instead of standard output')
    .addHelpText(
      'after',
      examples(
        ['report', 'Table II of the latest campaign'],
        ['report --format html --out report.html', 'one offline page with charts'],
        ['report 3 --format latex --out table.tex', 'booktabs tables of run 3'],
      ),
    )
    .action((run: string, { db, format, out }: { db: string; format: ReportFormat; out?: string }) =>
      withStore(db, 'read', (store) => {
        const text = renderRun(store, store.runs.resolve(run), format);
        if (out === undefined || out === '-') process.stdout.write(text);
        else {
          writeReport(store, out, text);
          process.stderr.write(`Wrote ${resolve(out)}\n`);
        }
      }),
    );
}
