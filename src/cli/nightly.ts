import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import type { Thresholds } from '../analysis/gate.js';
import { NIGHTLY_ALPHA } from '../analysis/nights/weigh.js';
import { conclusionOf, tellingComparisons } from '../nightly/conclusion.js';
import { findBase, lockFolder, trimDatabase } from '../nightly/folder.js';
import { NIGHTLY_DATABASE, readHistory } from '../nightly/history.js';
import { judgeNight } from '../nightly/night.js';
import { reportFolder } from '../nightly/publish.js';
import { resample } from '../nightly/resample.js';
import { renderComparison } from '../report/compare/render.js';
import { writeReport } from '../report/write.js';
import { UserError } from '../support/errors.js';
import { EXIT_FAILED, EXIT_INTERRUPTED, interruptSignal } from './shared/exit.js';
import { examples, integer } from './shared/options.js';
import { addRunFlags, performRun, presentRun, queueOf, type RunFlags } from './shared/run-flags.js';
import { addThresholdFlags } from './shared/thresholds.js';

interface NightlyFlags extends RunFlags, Thresholds {
  dir: string;
  accept?: boolean;
  maxSize: number;
}

const DEFAULT_MAX_MIB = 1024;

async function nightlyCommand(campaign: string, flags: NightlyFlags, command: Command): Promise<void> {
  const { dir: folder, accept = false, alpha, minDrop, minIncrease, failOn } = flags;
  if (folder.trim() === '') throw new UserError("the folder's name is empty");
  const trim = (): Promise<void> => trimDatabase(folder, flags.maxSize * 2 ** 20);
  const lock = await lockFolder(folder);
  try {
    const setting = {
      folder,
      accept,
      thresholds: { alpha, minDrop, minIncrease, failOn },
      history: readHistory(folder),
      base: await findBase(folder, console.error),
    };
    // A night that fails or is killed does not reach the second trim.
    await trim();
    await performRun(
      campaign,
      { ...flags, db: join(folder, NIGHTLY_DATABASE) },
      command,
      async (store, run, sound) => {
        presentRun(store, run, flags.html);
        const signal = interruptSignal();
        const options = { jobs: flags.jobs, queue: queueOf(flags), signal, onNotice: console.error };
        const night = await judgeNight(
          store,
          run,
          { ...setting, resample: (cell, samples) => resample(cell, samples, options) },
          sound,
        ).catch((error: unknown) => {
          if (!signal.aborted) throw error;
        });
        if (!night) {
          console.error('The night was interrupted. Add --resume to the same command to judge it.');
          process.exitCode = EXIT_INTERRUPTED;
          return;
        }
        const page = resolve(reportFolder(folder), 'index.html');
        // The page that was written above does not know the night's colour.
        if (flags.html !== undefined) writeReport(store, flags.html, readFileSync(page, 'utf8'));
        for (const [, comparison] of tellingComparisons(night))
          console.log(`\n${renderComparison(comparison, 'md')}`);
        console.log(`\n${conclusionOf(night)}\nReport: ${page}`);
        if (night.colour === 'red') process.exitCode = EXIT_FAILED;
      },
    );
    await trim();
  } finally {
    lock.release();
  }
}

export function registerNightly(program: Command): void {
  const command = program
    .command('nightly')
    .description(
      'run a campaign, compare it with earlier nights and with c3, and exit with 1 on a regression',
    )
    .requiredOption('--dir <folder>', 'keeps the database, the history and the report')
    .option('--accept', 'make tonight the base, whatever it shows')
    .option(
      '--max-size <MiB>',
      'delete the oldest runs once the database is larger',
      integer(0, 2 ** 30),
      DEFAULT_MAX_MIB,
    );
  addRunFlags(addThresholdFlags(command, NIGHTLY_ALPHA))
    .addHelpText(
      'after',
      `${examples(
        ['nightly firmware.yaml --dir nights', 'tonight against the last green night'],
        ['nightly firmware.yaml --dir nights --resume --accept', 'accept the last night, without a new run'],
        ['nightly nightly --dir nights', 'the bundled gate'],
      )}\n\nExit status: 0 green, 1 a regression, 2 the night could not be run or judged.`,
    )
    .action(nightlyCommand);
}
