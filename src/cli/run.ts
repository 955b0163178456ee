import type { Command } from 'commander';
import { databaseOption } from './shared/database.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples } from './shared/options.js';
import { addRunFlags, performRun, presentRun, type RunFlags } from './shared/run-flags.js';

export function registerRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a fault-injection campaign, store every experiment and print the results')
    .addOption(databaseOption());
  addRunFlags(command)
    .addHelpText(
      'after',
      examples(
        ['run paper --html report.html', "the paper's Table II, and a page of charts"],
        ['run paper --targets fs --models fail-stop --samples all', 'crash fs at every instruction'],
        ['run firmware.yaml --margin 1%', 'your own image, to ±1%'],
        ['run exhaustive --resume', 'go on after an interruption'],
      ),
    )
    .action((name: string, flags: RunFlags & { db: string }) =>
      performRun(name, flags, command, (store, run, sound) => {
        presentRun(store, run, flags.html);
        if (!sound) process.exitCode = EXIT_FAILED;
      }),
    );
}
