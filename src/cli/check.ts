import { type Command, Option } from 'commander';
import {
  type Analysis,
  analyse,
  formatDiagnostic,
  LIMITS,
  type Port,
  summarize,
  summaryDot,
  summaryText,
} from '../idl/index.js';
import { readText } from '../support/text.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples } from './shared/options.js';

export function analyseFile(file: string, port?: Port): Analysis {
  return analyse(readText(file, LIMITS.sourceBytes), file, port);
}

export function printDiagnostics({ diagnostics }: Analysis): void {
  if (diagnostics.length > 0) console.error(`${diagnostics.map(formatDiagnostic).join('\n\n')}\n`);
}

export function registerCheck(program: Command): void {
  program
    .command('check')
    .description('check interface descriptions, and show how each is recovered')
    .argument('<files...>', 'IDL files, in either spelling')
    .addOption(
      new Option('--format <format>', 'dot draws the state machine')
        .choices(['text', 'json', 'dot'])
        .default('text'),
    )
    .option('--strict', 'fail on warnings too')
    .addHelpText(
      'after',
      examples(
        ['check account.idl', 'mechanisms, walks and tracked bytes'],
        ['check account.idl --format dot | dot -Tsvg > account.svg', 'draw it'],
      ),
    )
    .action((files: string[], { format, strict }: { format: 'text' | 'json' | 'dot'; strict?: boolean }) => {
      const results = files.map((file) => {
        const analysis = analyseFile(file);
        const ok = analysis.model !== null && !(strict && analysis.diagnostics.length > 0);
        return { file, ok, analysis, summary: analysis.model && summarize(analysis.model) };
      });
      if (results.some(({ ok }) => !ok)) process.exitCode = EXIT_FAILED;
      if (format === 'json') {
        const entries = results.map(({ file, ok, analysis, summary }) => ({
          file,
          ok,
          diagnostics: analysis.diagnostics,
          interface: summary,
        }));
        console.log(JSON.stringify({ files: entries }, null, 2));
        return;
      }
      for (const { analysis } of results) printDiagnostics(analysis);
      const shown = results
        .flatMap(({ summary }) => summary ?? [])
        .map(format === 'dot' ? summaryDot : summaryText);
      if (shown.length > 0) console.log(shown.join('\n\n'));
    });
}
