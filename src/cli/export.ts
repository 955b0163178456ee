import type { Command } from 'commander';
import { EXPORT_FORMATS, type ExportFormat, exportRun } from '../report/records.js';
import { withStore } from '../store/store.js';
import { databaseOption, formatOption, runArgument } from './shared/database.js';
import { examples } from './shared/options.js';

export function registerExport(program: Command): void {
  program
    .command('export')
    .description('print every experiment of a run, one a line')
    .addArgument(runArgument())
    .addOption(databaseOption())
    .addOption(formatOption(EXPORT_FORMATS))
    .addHelpText(
      'after',
      examples(
        ['export --format csv > experiments.csv', 'the latest campaign, for R or a spreadsheet'],
        ['export previous --format jsonl', 'the one before, for jq'],
      ),
    )
    .action((run: string, { db, format }: { db: string; format: ExportFormat }) =>
      withStore(db, 'read', async (store) => {
        for (const chunk of exportRun(store, store.runs.resolve(run), format)) {
          const failure = await new Promise((written) => process.stdout.write(chunk, written));
          // As in `superglue export | head`.
          if (failure) return;
          // A write to a file ends without a turn of the event loop, which Ctrl-C needs.
          await new Promise(setImmediate);
        }
      }),
    );
}
