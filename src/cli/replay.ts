import type { Command } from 'commander';
import { execa } from 'execa';
import { withProgress } from '../campaign/planning/preparation-progress.js';
import { qemuVersions } from '../campaign/provenance.js';
import { prepareTarget } from '../inject/prepare.js';
import type { DebugSession } from '../inject/types.js';
import { gdbPath, requireGdb } from '../qemu/gdb/real-gdb.js';
import { json, printable } from '../report/format.js';
import { agrees, describeReplay } from '../report/replay-trace.js';
import { withStore } from '../store/store.js';
import { UserError } from '../support/errors.js';
import { packagePath } from '../support/paths.js';
import { databaseOption, formatOption } from './shared/database.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples, integer } from './shared/options.js';

interface ReplayFlags {
  db: string;
  gdb?: boolean;
  format: 'text' | 'json';
}

async function runGdb(gdb: string, { commands }: DebugSession, extra: string[]): Promise<void> {
  // Loading a dozen symbol files would push the fault off the screen.
  const sources = `directory ${gdbPath(packagePath())}`;
  const quiet = [sources, ...commands].map(
    (command) => `python gdb.execute(${JSON.stringify(command)}, to_string=True)`,
  );
  const setup = [...quiet, 'x/i $pc', 'sg-fault'].flatMap((command) => ['-ex', command]);
  // Ctrl-C reaches us too, but it is meant for GDB, to stop the guest.
  const listeners = process.listeners('SIGINT');
  process.removeAllListeners('SIGINT').on('SIGINT', () => {});
  const args = ['-q', '-ix', packagePath('gdb-scripts', 'superglue.py'), ...setup, ...extra];
  const { failed } = await execa(gdb, args, { stdio: 'inherit', reject: false });
  for (const listener of listeners) process.on('SIGINT', listener);
  if (failed) process.exitCode = EXIT_FAILED;
}

async function replay(id: number, gdbArgs: string[], { db, gdb, format }: ReplayFlags): Promise<void> {
  if (gdbArgs.length > 0 && !gdb)
    throw new UserError(`unexpected "${gdbArgs[0]}": replay takes one experiment`);
  const { experiment, cell, run, recipe } = await withStore(db, 'read', (store) => {
    const experiment = store.experiments.get(id);
    const cell = store.cells.get(experiment.cellId);
    return { experiment, cell, run: store.runs.get(cell.runId), recipe: store.cells.restoreSpec(cell) };
  });
  const debuggerPath = gdb ? requireGdb(recipe.settings.arch) : undefined;
  const notice = (text: string): void => void process.stderr.write(`${printable(text)}\n`);
  const [here = ''] = Object.values(await qemuVersions([recipe]));
  const recorded = run.provenance.qemu;
  if (recorded && !`${recorded}; `.includes(`${here}; `)) {
    notice(
      `warning: run ${run.id} used ${recorded}, but this is ${here}. A verdict can depend on the version.`,
    );
  }
  const prepared = await withProgress(cell.target, notice, () => prepareTarget(recipe));
  if (prepared.space.instructions !== cell.instructions) {
    throw new UserError(
      `experiment ${id} cannot be replayed: its golden run had ${cell.instructions} instructions, and here it has ` +
        `${prepared.space.instructions}. Use the QEMU version that \`superglue report ${cell.runId} --format json\` names`,
    );
  }
  if (debuggerPath) {
    const session = await prepared.debug(experiment.fault);
    return runGdb(debuggerPath, session, gdbArgs).finally(() => session.close());
  }
  const result = { cell, experiment, replayTrace: await prepared.explain(experiment.fault) };
  const { target, variant } = cell;
  const record = {
    id,
    target,
    variant,
    fault: experiment.fault,
    stored: experiment.verdict,
    agrees: agrees(result),
    ...result.replayTrace,
  };
  process.stdout.write(format === 'json' ? json(record) : describeReplay(result));
  if (!record.agrees) process.exitCode = EXIT_FAILED;
}

export function registerReplay(program: Command): void {
  program
    .command('replay')
    .description('run one stored experiment again, and tell what happened')
    .argument(
      '<experiment>',
      'its id, as export and the HTML report give it',
      integer(1, Number.MAX_SAFE_INTEGER),
    )
    .argument('[gdb-arguments...]', 'after --, with --gdb: passed to GDB')
    .addOption(databaseOption())
    .addOption(formatOption(['text', 'json']))
    .option('--gdb', 'open GDB just before the fault instead')
    .addHelpText(
      'after',
      examples(
        ['replay 1234', 'the instruction, the flip, its detection and recovery'],
        ['replay 1234 --gdb', 'then sg-flip, sg-threads, sg-descriptors'],
        ['replay 1234 --gdb -- -batch -ex backtrace', 'the same from a script'],
      ),
    )
    .action(replay);
}
