#!/usr/bin/env node
import { Command } from 'commander';
import { expandHome } from '../support/paths.js';
import { VERSION } from '../support/version.js';
import { handleClosedOutput, handleSignals, reportError, writeError } from './shared/exit.js';
import { examples } from './shared/options.js';

/** In the order that `--help` lists them. Loading them all takes most of a second, so only the one named is. */
const COMMANDS: Record<string, () => Promise<(program: Command) => void>> = {
  run: async () => (await import('./run.js')).registerRun,
  nightly: async () => (await import('./nightly.js')).registerNightly,
  runs: async () => (await import('./runs.js')).registerRuns,
  delete: async () => (await import('./delete.js')).registerDelete,
  report: async () => (await import('./report.js')).registerReport,
  export: async () => (await import('./export.js')).registerExport,
  compare: async () => (await import('./compare.js')).registerCompare,
  replay: async () => (await import('./replay.js')).registerReplay,
  init: async () => (await import('./init.js')).registerInit,
  check: async () => (await import('./check.js')).registerCheck,
  verify: async () => (await import('./verify.js')).registerVerify,
  compile: async () => (await import('./compile.js')).registerCompile,
  build: async () => (await import('./build.js')).registerBuild,
  bench: async () => (await import('./bench.js')).registerBench,
  worker: async () => (await import('./worker.js')).registerWorker,
  doctor: async () => (await import('./doctor.js')).registerDoctor,
};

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

/** A shell leaves the `~` of `--db=~/runs.db` as it is. What follows `--` is for another program. */
function withHomeExpanded(words: string[]): string[] {
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  return words.map((word, index) =>
    index < end ? word.replace(/(?<=^(--[\w-]+=)?)~(?=\/)/, expandHome) : word,
  );
}

handleClosedOutput();
handleSignals();
process.on('uncaughtException', (error) => process.exit(reportError(error)));
try {
  const word = process.argv[2];
  const named = Object.entries(COMMANDS).filter(([name]) => name === word);
  const needed = named.length > 0 || word === '--version' ? named : Object.entries(COMMANDS);
  for (const register of await Promise.all(needed.map(([, load]) => load()))) register(program);
  await program.parseAsync(withHomeExpanded(process.argv));
} catch (error) {
  process.exitCode = reportError(error);
}
