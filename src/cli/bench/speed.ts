import { type Command, Option } from 'commander';
import {
  MAX_SCRIPTED_SAMPLES,
  measureSpeed,
  type SpeedOptions,
  type SpeedResult,
} from '../../bench/speed/bundled.js';
import {
  availableGuests,
  measureGuestSpeed,
  SPEED_GUESTS,
  type SpeedGuest,
} from '../../bench/speed/guests.js';
import { measureTargetSpeed } from '../../bench/speed/target.js';
import { CAMPAIGN_LIMITS } from '../../campaign/limits.js';
import { VARIANTS } from '../../image/index.js';
import { renderRun } from '../../report/index.js';
import { withStore } from '../../store/store.js';
import { databaseOption, formatOption } from '../shared/database.js';
import { EXIT_FAILED } from '../shared/exit.js';
import { choiceList, commaList, examples, integer, jobsOption } from '../shared/options.js';

interface BenchSpeedFlags extends SpeedOptions {
  campaign?: string;
  guests?: SpeedGuest[];
  guestSamples: number;
  db: string;
  format: 'text' | 'json';
}

/** With no flag that chooses, the bundled guest and all the others. */
async function measure({
  campaign,
  guests,
  guestSamples,
  ...options
}: Omit<BenchSpeedFlags, 'db' | 'format'>): Promise<SpeedResult> {
  if (campaign) return measureTargetSpeed(campaign, options, console.error);
  const namesBundled = Boolean(options.targets ?? options.variants);
  const chosen = guests ?? (namesBundled ? [] : availableGuests(console.error));
  const measureGuests = (): Promise<SpeedResult> =>
    measureGuestSpeed({ ...options, guests: chosen, guestSamples }, console.error);
  if (guests && !namesBundled) return measureGuests();
  const bundled = await measureSpeed(options, console.error);
  if (chosen.length === 0) return bundled;
  const { run, measurements } = await measureGuests();
  const qemu = [
    ...new Set([bundled.run, run].flatMap(({ provenance }) => provenance.qemu?.split('; ') ?? [])),
  ];
  return {
    run: {
      ...bundled.run,
      settings: { ...bundled.run.settings, ...run.settings },
      provenance: { ...bundled.run.provenance, qemu: qemu.join('; ') },
    },
    measurements: [...bundled.measurements, ...measurements],
  };
}

async function benchSpeed({ db, format, ...flags }: BenchSpeedFlags): Promise<void> {
  await withStore(db, 'write', async (store) => {
    const { run, measurements } = await measure(flags);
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
    .addOption(
      new Option(
        '--campaign <file>',
        "time this campaign's single-bit faults on your own image instead, on one job",
      ).conflicts(['guests', 'guestSamples']),
    )
    .option(
      '--guests <a,b>',
      `only these guests that stand for firmware: ${SPEED_GUESTS.join(', ')}`,
      choiceList('guest', SPEED_GUESTS),
    )
    .option('--guest-samples <n>', 'single-bit faults for each of them', samples, 20_000)
    .option('--samples <n>', 'single-bit faults for each bundled service and variant', samples, 500)
    .option('--snapshot-samples <n>', 'how many of them the snapshot engine runs', samples, 50)
    .option(
      '--cold-samples <n>',
      `how many of them the cold engine runs; so does the baseline under --campaign, and otherwise at most ${MAX_SCRIPTED_SAMPLES}`,
      samples,
      3,
    )
    .option('--targets <a,b>', "some of the paper's six services", commaList)
    .option('--variants <a,b>', VARIANTS.join(', '), choiceList('variant', VARIANTS))
    .addHelpText(
      'after',
      examples(
        ['bench speed', 'every engine, on the paper campaign and on four other guests'],
        ['bench speed --guests preemptive', 'a small Cortex-M kernel alone'],
        ['bench speed --targets lock --variants superglue', 'a quick look'],
      ),
    )
    .action(benchSpeed);
}
