import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_ALPHA, DEFAULT_MIN_DROP, DEFAULT_MIN_INCREASE } from '../analysis/gate.js';
import { compareRuns } from '../report/compare/compare.js';
import { COMPARISON_FORMATS, type ComparisonFormat, renderComparison } from '../report/compare/render.js';
import { selectSide } from '../report/compare/sides.js';
import { withStore } from '../store/store.js';
import { UserError } from '../support/errors.js';
import { databaseOption, formatOption } from './shared/database.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples } from './shared/options.js';

interface CompareFlags {
  db: string;
  baseDb?: string;
  format: ComparisonFormat;
  alpha?: number;
  minDrop?: number;
  minIncrease?: number;
}

/** An option's parser for a number from 0 to `max`, which it gives in units of `unit`. */
function upTo(max: number, unit: number): (text: string) => number {
  return (text) => {
    const digits = (unit === 100 ? text.replace(/%\s*$/, '') : text).trim();
    if (/^(\d+\.?\d*|\.\d+)$/.test(digits) && Number(digits) <= max) return Number(digits) / unit;
    throw new InvalidArgumentError(`Expected a number from 0 to ${max}.`);
  };
}

export function registerCompare(program: Command): void {
  program
    .command('compare')
    .description('compare two runs or variants, and exit with 1 on a regression')
    .argument('<base>', 'RUN or RUN:VARIANT, where RUN is an id, latest, previous, latest-web...')
    .argument('<candidate>', 'the same, for the side that is judged')
    .addOption(databaseOption())
    .option('--base-db <file>', "the base's database, if it is another")
    .addOption(formatOption(COMPARISON_FORMATS))
    .option(
      '--alpha <chance>',
      `the accepted chance of any false alarm (default: ${DEFAULT_ALPHA})`,
      upTo(0.25, 1),
    )
    .option(
      '--min-drop <points>',
      `the smallest fall in recovery that counts (default: ${DEFAULT_MIN_DROP * 100}; 0 between exhaustive runs)`,
      upTo(100, 100),
    )
    .option(
      '--min-increase <percent>',
      `the smallest rise in failures or cost that counts (default: ${DEFAULT_MIN_INCREASE * 100}; 0 between exhaustive runs)`,
      upTo(1_000_000, 100),
    )
    .addHelpText(
      'after',
      examples(
        ['compare previous latest', 'tonight against last night'],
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
