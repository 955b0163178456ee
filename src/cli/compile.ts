import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { emit } from '../idl/index.js';
import { UserError } from '../support/errors.js';
import { analyseFile, printDiagnostics } from './check.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples } from './shared/options.js';
import { writeFiles } from './shared/write-files.js';

/** In the 2015 spelling the source is itself NAME.h, which is also the name of an output. */
function protectSource(source: string, outputs: string[]): void {
  const clash = outputs.find((path) => existsSync(path) && realpathSync(path) === realpathSync(source));
  if (clash) throw new UserError(`the generated ${clash} would replace its own source; choose another --out`);
}

export function registerCompile(program: Command): void {
  program
    .command('compile')
    .description("generate an interface's headers and stubs")
    .argument('<file>', 'an IDL file, in either spelling')
    .requiredOption('--out <dir>', 'where to write them')
    .addHelpText(
      'after',
      examples(['compile account.idl --out generated', 'write the C files and list them']),
    )
    .action((file: string, { out }: { out: string }) => {
      const analysis = analyseFile(file);
      printDiagnostics(analysis);
      if (!analysis.model) {
        process.exitCode = EXIT_FAILED;
        return;
      }
      const files = emit(analysis.model);
      protectSource(
        file,
        Object.keys(files).map((name) => join(out, name)),
      );
      writeFiles(out, files);
    });
}
