import { type Command, Option } from 'commander';
import { VARIANTS } from '../image/index.js';
import { json } from '../report/format.js';
import { type ActivityListener, listenTo } from '../support/activity.js';
import { verificationText } from '../verify/text.js';
import { VERIFY_DEFAULTS, type VerifyOptions, verifyService } from '../verify/verify.js';
import { EXIT_FAILED } from './shared/exit.js';
import { examples, integer } from './shared/options.js';
import { LOG_MILLISECONDS } from './shared/progress.js';

/** A long search says where it is, every ten seconds. */
function progressLog(): ActivityListener {
  let loggedAt = performance.now();
  return {
    onStage(stage) {
      if (performance.now() - loggedAt < LOG_MILLISECONDS) return;
      loggedAt = performance.now();
      console.error(`Still verifying: ${stage}.`);
    },
    onNotice: (text) => console.error(text),
  };
}

export function registerVerify(program: Command): void {
  const { variant, seed, sequences, threads, clients } = VERIFY_DEFAULTS;
  program
    .command('verify')
    .description('generate call sequences for a service, and look for one whose answers a crash changes')
    .argument('<composition>', 'a composition file, or a bundled image')
    .option('--target <component>', "the service, if not the composition's target")
    .addOption(
      new Option('--variant <variant>', 'which stubs to verify')
        .choices(VARIANTS.filter((name) => name !== 'base'))
        .default(variant),
    )
    .option('--sequences <n>', 'how many sequences to generate', integer(1, 1_000_000), sequences)
    .option('--seed <n>', 'draws other sequences', integer(0, Number.MAX_SAFE_INTEGER), seed)
    .option('--threads <n>', 'threads that make the calls', integer(1, 8), threads)
    .option('--clients <n>', 'components from which they make them', integer(1, 4), clients)
    .addOption(
      new Option('--format <format>', 'how to print the result').choices(['text', 'json']).default('text'),
    )
    .addHelpText(
      'after',
      `${examples(
        ['verify account.yaml', 'does the IDL describe all of the state?'],
        ['verify account.yaml --sequences 1000 --seed 2', 'a longer search'],
      )}\n\nExit status: 0 no difference found, 1 a difference.`,
    )
    .action(async (composition: string, options: VerifyOptions & { format: 'text' | 'json' }) => {
      const verification = await listenTo(() => verifyService(composition, options), progressLog());
      console.log(options.format === 'json' ? json(verification).trimEnd() : verificationText(verification));
      if (verification.finding) process.exitCode = EXIT_FAILED;
    });
}
