/** What `run` and `nightly` share: the flags of a run, and running it with progress. */

import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { isWebCampaign } from '../../bench/web/settings.js';
import { CAMPAIGN_LIMITS } from '../../campaign/limits.js';
import { bundledCampaigns, loadCampaign, type Overrides } from '../../campaign/load.js';
import { SAMPLINGS } from '../../campaign/planning/plan.js';
import { type RunOptions, runCampaign } from '../../campaign/run.js';
import { marginSchema } from '../../campaign/schema.js';
import { VARIANTS } from '../../image/index.js';
import { ControlFailure } from '../../inject/control.js';
import { SCOPES } from '../../inject/space/scope.js';
import { ENGINES, MODELS } from '../../inject/types.js';
import { renderFinding, renderRun } from '../../report/index.js';
import { writeReport } from '../../report/write.js';
import { type Store, withStore } from '../../store/store.js';
import type { Run } from '../../store/types.js';
import { UserError } from '../../support/errors.js';
import { type Finish, runWebCampaign } from '../bench/web.js';
import { EXIT_INTERRUPTED, interruptSignal } from './exit.js';
import { choiceList, commaList, integer, jobsOption, parserOf, seconds } from './options.js';
import { ProgressDisplay } from './progress.js';

export interface RunFlags extends Overrides {
  jobs: number;
  resume?: boolean;
  html?: string;
  queue?: string;
  queueTimeout: number;
}

const QUEUE_TIMEOUT_SECONDS = 3600;
const BENCHMARK_FLAGS = [
  'db',
  'seed',
  'variants',
  'html',
  'dir',
  'accept',
  'max-size',
  'alpha',
  'min-increase',
];

type RunFlagsWithDatabase = RunFlags & { db: string };

function parseSamples(text: string): number | 'all' {
  if (text.trim().toLowerCase() === 'all') return 'all';
  try {
    return integer(1, CAMPAIGN_LIMITS.samples)(text);
  } catch {
    throw new InvalidArgumentError(`Expected all, or a whole number from 1 to ${CAMPAIGN_LIMITS.samples}.`);
  }
}

function parseSkipCounts(text: string): number | number[] {
  const parse = integer(1, CAMPAIGN_LIMITS.skipCount);
  return text.includes(',') ? text.split(',').map(parse) : parse(text);
}

export function queueOf({ queue, queueTimeout }: RunFlags): RunOptions['queue'] {
  return queue === undefined ? undefined : { url: queue, timeoutSeconds: queueTimeout };
}

export function presentRun(store: Store, run: Run, html: string | undefined): void {
  process.stdout.write(renderFinding(store, run));
  if (html === undefined) return;
  writeReport(store, html, renderRun(store, run, 'html'));
  process.stdout.write(`\nHTML report: ${resolve(html)}\n`);
}

function runBenchmark(
  name: string,
  options: RunFlagsWithDatabase,
  command: Command,
  finish: Finish,
): Promise<void> {
  const unfit = command.options.find(
    (option) =>
      command.getOptionValueSource(option.attributeName()) === 'cli' &&
      !BENCHMARK_FLAGS.includes(option.name()),
  );
  if (unfit) {
    throw new UserError(
      `${name} is a benchmark, so ${unfit.long} does not apply; see superglue bench web --help`,
    );
  }
  return runWebCampaign(name, options, finish);
}

/** Runs a campaign or the web benchmark, and calls `finish` unless it was interrupted. */
export async function performRun(
  name: string,
  options: RunFlagsWithDatabase,
  command: Command,
  finish: Finish,
): Promise<void> {
  // A pipe can be read only once, so it is taken for a campaign unseen.
  const piped = statSync(name, { throwIfNoEntry: false })?.isFIFO();
  if (!piped && isWebCampaign(name)) return runBenchmark(name, options, command, finish);
  const { db, jobs, resume } = options;
  const campaign = loadCampaign(name, options);
  const display = new ProgressDisplay();
  const signal = interruptSignal();
  signal.addEventListener('abort', () => display.notice('Stopping. Interrupt again to stop at once.'));
  await withStore(db, 'write', async (store) => {
    const run = await runCampaign(store, campaign, {
      jobs,
      resume,
      signal,
      queue: queueOf(options),
      onProgress: (progress) => display.update(progress),
      onNotice: (text) => display.notice(text),
    })
      .catch((error: unknown) => {
        if (!signal.aborted || error instanceof ControlFailure) throw error;
      })
      .finally(() => display.stop());
    if (run?.status === 'complete') return finish(store, run, true);
    if (run)
      display.notice(`Run ${run.id} was interrupted. Add --resume to the same command to continue it.`);
    process.exitCode = EXIT_INTERRUPTED;
  });
}

export function addRunFlags(command: Command): Command {
  return command
    .argument('<campaign>', `a campaign file, or a bundled one: ${bundledCampaigns().join(', ')}`)
    .addOption(jobsOption())
    .option('--seed <n>', 'the seed that decides the samples', integer(0, CAMPAIGN_LIMITS.seed))
    .option('--samples <n|all>', 'faults for each target, variant and model', parseSamples)
    .addOption(
      new Option('--margin <percent>', 'in place of --samples: enough for this margin, such as 1%')
        .argParser(parserOf(marginSchema))
        .conflicts('samples'),
    )
    .addOption(
      new Option('--sampling <kind>', 'live draws only faults that pruning does not know to be dead').choices(
        SAMPLINGS,
      ),
    )
    .option('--targets <a,b>', 'only these targets', commaList)
    .option('--variants <a,b>', VARIANTS.join(', '), choiceList('variant', VARIANTS))
    .option('--models <a,b>', MODELS.join(', '), choiceList('model', MODELS))
    .option(
      '--skip-count <n,m>',
      'instructions in a row that the skip model skips, or several such lengths',
      parseSkipCounts,
    )
    .option(
      '--skip-gap <n>',
      'the most instructions between the two skips of the double-skip model',
      integer(1, CAMPAIGN_LIMITS.skipGap),
    )
    .option(
      '--burst-bits <n>',
      'adjacent bits that the burst model flips',
      integer(1, CAMPAIGN_LIMITS.burstBits),
    )
    .addOption(
      new Option(
        '--scope <scope>',
        "inject at the target's instructions, or at all but the workload's own",
      ).choices(SCOPES),
    )
    .addOption(
      new Option('--engine <engine>', 'how experiments are run; it changes no verdict').choices(ENGINES),
    )
    .option('--prune', 'deduce dead flips, and run equivalent faults once (the default)')
    .option('--no-prune', 'execute every fault')
    .option('--resume', "continue this campaign's unfinished run")
    .option('--html <path>', 'also write the HTML report')
    .option('--queue <redis-url>', 'hand the experiments to `superglue worker`s')
    .option(
      '--queue-timeout <seconds>',
      'give up after this long with no result',
      seconds,
      QUEUE_TIMEOUT_SECONDS,
    );
}
