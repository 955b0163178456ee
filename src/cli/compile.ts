import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { PORTS, type PortName } from '../idl/index.js';
import { UserError } from '../support/errors.js';
import { analyseFile, printDiagnostics } from './check.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples } from './shared/options.js';
import { portFiles } from './shared/port-files.js';
import { writeFiles } from './shared/write-files.js';

interface CompileFlags {
  out: string;
  port: PortName;
  recovery: boolean;
}

/** In the 2015 spelling the source is itself NAME.h, which is also the name of an output. */
function protectSources(sources: string[], outputs: string[]): void {
  const real = sources.map((source) => realpathSync(source));
  const clash = outputs.find((path) => existsSync(path) && real.includes(realpathSync(path)));
  if (clash) throw new UserError(`the generated ${clash} would replace its own source; choose another --out`);
}

function compile(sources: string[], { out, port, recovery }: CompileFlags): void {
  if (!recovery && port === 'bundled')
    throw new UserError('--no-recovery needs another --port: the bundled one always gets both kinds of stub');
  const analyses = sources.map((source) => analyseFile(source, PORTS[port]));
  for (const analysis of analyses) printDiagnostics(analysis);
  const models = analyses.flatMap(({ model }) => model ?? []);
  if (models.length < sources.length) {
    process.exitCode = EXIT_FAILED;
    return;
  }
  const files = portFiles(models, PORTS[port], recovery);
  protectSources(
    sources,
    Object.keys(files).map((name) => join(out, name)),
  );
  writeFiles(out, files);
}

export function registerCompile(program: Command): void {
  program
    .command('compile')
    .description("generate interfaces' headers and stubs")
    .argument('<files...>', 'IDL files, in either spelling')
    .requiredOption('--out <dir>', 'where to write them')
    .addOption(
      new Option('--port <port>', 'the system that they will run on')
        .choices(Object.keys(PORTS))
        .default('bundled'),
    )
    .option('--no-recovery', 'write stubs that only pass calls on, to compare with')
    .addHelpText(
      'after',
      examples(
        ['compile account.idl --out generated', 'write the C files and list them'],
        ['compile account.idl --port posix --out generated', 'for a Linux server and its clients'],
      ),
    )
    .action(compile);
}
