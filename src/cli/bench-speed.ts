import type { Command } from 'commander';
import { measureSpeed, type SpeedOptions } from '../bench/speed.js';
import { measureTargetSpeed } from '../bench/speed-target.js';
import { CAMPAIGN_LIMITS } from '../campaign/schema.js';
import { VARIANTS } from '../image/index.js';
import { renderRun } from '../report/index.js';
import { withStore } from '../store/store.js';
import { databaseOption, formatOption } from './database.js';
import { EXIT_FAILED } from './exit.js';
import { choiceList, commaList, examples, integer, jobsOption } from './options.js';

interface BenchSpeedFlags extends SpeedOptions {
  campaign?: string;
  db: string;
  format: 'text' | 'json';
}

async function benchSpeed({ db, format, campaign, ...options }: BenchSpeedFlags): Promise<void> {
  await withStore(db, 'write', async (store) => {
    const { run, measurements } = await (campaign
      ? measureTargetSpeed(campaign, options, console.error)
      : measureSpeed(options, console.error));
    process.stdout.write(renderRun(store, store.runs.saveBenchmark(run, measurements), format));
    if (measurements.some(({ values }) => values.differing > 0)) {
      console.error('The engines disagree: see the column "differing".');
      process.exitCode = EXIT_FAILED;
    }
  });
}

export function registerBenchSpeed(bench: Command): void {
  const samples = integer(1, CAMPAIGN_LIMITS.samples);
  bench
    .command('speed')
    .description('time each engine against scripted QEMU and GDB, and check that their verdicts agree')
    .addOption(databaseOption())
    .addOption(formatOption(['text', 'json']))
    .addOption(jobsOption())
    .option('--campaign <file>', 'time this campaign on your own image instead, as it is written, on one job')
    .option('--samples <n>', 'single-bit faults for each target and variant', samples, 500)
    .option('--snapshot-samples <n>', 'how many of them the snapshot engine runs', samples, 50)
    .option('--cold-samples <n>', 'how many of them the cold engine and the baseline run', samples, 3)
    .option('--targets <a,b>', "some of the paper's six services", commaList)
    .option('--variants <a,b>', VARIANTS.join(', '), choiceList('variant', VARIANTS))
    .addHelpText(
      'after',
      examples(
        ['bench speed', 'every engine, on the paper campaign'],
        ['bench speed --targets lock --variants superglue', 'a quick look'],
      ),
    )
    .action(benchSpeed);
}
