#!/usr/bin/env node
import { Command } from 'commander';
import { VERSION } from '../support/version.js';
import { registerBench } from './bench.js';
import { registerBuild } from './build.js';
import { registerCheck } from './check.js';
import { registerCompare } from './compare.js';
import { registerCompile } from './compile.js';
import { registerDoctor } from './doctor.js';
import { handleClosedOutput, handleSignals, reportError, writeError } from './exit.js';
import { registerExport } from './export.js';
import { registerInit } from './init.js';
import { examples } from './options.js';
import { registerReport } from './report.js';
import { registerRun } from './run.js';
import { registerRuns } from './runs.js';
import { registerWorker } from './worker.js';

/** In the order that `--help` lists them. */
const COMMANDS: ((program: Command) => void)[] = [
  registerBuild,
  registerRun,
  registerRuns,
  registerReport,
  registerExport,
  registerCompare,
  registerInit,
  registerCheck,
  registerCompile,
  registerBench,
  registerWorker,
  registerDoctor,
];

const program: Command = new Command('superglue')
  .description(
    'Generate recovery stubs from interface descriptions, and measure them by fault injection in QEMU.',
  )
  .version(VERSION)
  .exitOverride()
  .configureOutput({ outputError: writeError })
  .addHelpText(
    'after',
    `${examples(
      ['run paper', "run the paper's campaign and print Table II"],
      ['report --format html --out report.html', 'draw the latest run'],
      ['compare previous latest', 'exit 1 if recovery got worse'],
      ['replay 1234 --gdb', 'look at one fault in GDB'],
      ['init my-service', 'start a service of your own'],
    )}\n\nExit status: 0 done, 1 a check failed, 2 bad input or a missing tool, 130 interrupted.`,
  );
for (const register of COMMANDS) register(program);

handleClosedOutput();
handleSignals();
process.on('uncaughtException', (error) => process.exit(reportError(error)));
try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = reportError(error);
}
