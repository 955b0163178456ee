import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { findBase, lockFolder, trimDatabase } from '../nightly/folder.js';
import { NIGHTLY_DATABASE, readHistory } from '../nightly/history.js';
import { flagsToAccept, judgeNight, type NightResult } from '../nightly/night.js';
import { reportFolder } from '../nightly/publish.js';
import { renderComparison } from '../report/compare/render.js';
import { UserError } from '../support/errors.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples, integer } from './shared/options.js';
import { addRunFlags, performRun, presentRun, type RunFlags } from './shared/run-flags.js';

interface NightlyFlags extends RunFlags {
  dir: string;
  accept?: boolean;
  maxSize: number;
}

const DEFAULT_MAX_MIB = 1024;

const CONCLUSIONS: Record<NightResult['colour'], string> = {
  green: 'Green. Tonight is the base of the next night.',
  accepted: 'Accepted. Tonight is the base of the next night.',
  red: 'Red. The base stays, so every night is red until this is fixed.',
};

async function nightlyCommand(campaign: string, flags: NightlyFlags, command: Command): Promise<void> {
  const { dir: folder, accept = false } = flags;
  if (folder.trim() === '') throw new UserError("the folder's name is empty");
  const trim = (): Promise<void> => trimDatabase(folder, flags.maxSize * 2 ** 20);
  const lock = await lockFolder(folder);
  try {
    const setting = {
      folder,
      accept,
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
        const { colour, comparisons } = await judgeNight(store, run, setting, sound);
        for (const comparison of Object.values(comparisons))
          console.log(`\n${renderComparison(comparison, 'md')}`);
        if (!sound)
          console.log('\nThe web server failed a request, was silent for a second, or had a stray fault.');
        const advice = colour === 'red' ? ` To accept it, add ${flagsToAccept(run)}.` : '';
        console.log(
          `\n${CONCLUSIONS[colour]}${advice}\nReport: ${resolve(reportFolder(folder), 'index.html')}`,
        );
        if (colour === 'red') process.exitCode = EXIT_FAILED;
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
  addRunFlags(command)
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
