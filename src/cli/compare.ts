import type { Command } from 'commander';
import { DEFAULT_ALPHA, type Thresholds } from '../analysis/gate.js';
import { compareRuns } from '../report/compare/compare.js';
import { COMPARISON_FORMATS, type ComparisonFormat, renderComparison } from '../report/compare/render.js';
import { selectSide } from '../report/compare/sides.js';
import { withStore } from '../store/store.js';
import { UserError } from '../support/errors.js';
import { databaseOption, formatOption } from './shared/database.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples } from './shared/options.js';
import { addThresholdFlags } from './shared/thresholds.js';

interface CompareFlags extends Thresholds {
  db: string;
  baseDb?: string;
  format: ComparisonFormat;
}

export function registerCompare(program: Command): void {
  const command = program
    .command('compare')
    .description('compare two runs or variants, and exit with 1 on a regression')
    .argument('<base>', 'RUN or RUN:VARIANT, where RUN is an id, latest, previous, latest-web...')
    .argument('<candidate>', 'the same, for the side that is judged')
    .addOption(databaseOption())
    .option('--base-db <file>', "the base's database, if it is another")
    .addOption(formatOption(COMPARISON_FORMATS));
  addThresholdFlags(command, DEFAULT_ALPHA)
    .addHelpText(
      'after',
      examples(
        ['compare previous latest', 'tonight against last night'],
        ['compare previous latest --fail-on propagated', 'count wrong results only'],
        ['compare latest:c3 latest:superglue', 'one variant against another'],
        ['compare latest latest --base-db main.db', 'a branch against its base'],
        ['compare previous-web latest-web', 'two web benchmarks'],
      ),
    )
    .action((base: string, candidate: string, options: CompareFlags) =>
      withStore(options.db, 'read', async (store) => {
        const judged = selectSide(store, candidate);
        const comparison =
          options.baseDb === undefined
            ? compareRuns(selectSide(store, base), judged, options)
            : await withStore(options.baseDb, 'read', (other) =>
                compareRuns(selectSide(other, base), judged, options),
              );
        process.stdout.write(renderComparison(comparison, options.format));
        if (comparison.verdict === 'regression') process.exitCode = EXIT_FAILED;
        // A gate must not go green on what it could not look at.
        if (comparison.verdict === 'not-comparable') throw new UserError(comparison.summary);
      }),
    );
}
