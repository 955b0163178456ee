import { CommanderError } from 'commander';
import { addressLimitAdvice } from '../../support/address-limit.js';
import { codeOf, InfrastructureError, messageOf, UserError } from '../../support/errors.js';

export const EXIT_FAILED = 1;
const EXIT_BAD_INPUT = 2;
export const EXIT_INTERRUPTED = 130;

/** Failures of the machine, not of this program: a stack trace would tell the user nothing. */
const ENVIRONMENT_CODES =
  /^(ENOSPC|EDQUOT|EFBIG|EACCES|EPERM|EROFS|ENOENT|ENOTDIR|EISDIR|EEXIST|EMFILE|SQLITE_(FULL|IOERR|BUSY|READONLY|CANTOPEN|CORRUPT).*)$/;

/** A message may quote an argument, and an argument may be a Redis URL with its password. */
export function writeError(text: string): void {
  process.stderr.write(text.replace(/(rediss?:\/\/).*@/gi, '$1***@'));
}

/** Prints the error and gives the exit status. Status 1 is kept for "what was checked failed", which CI acts on. */
export function reportError(error: unknown): number {
  // Commander has printed its own message by now.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  const limit = addressLimitAdvice(messageOf(error));
  const expected =
    limit !== undefined ||
    error instanceof UserError ||
    error instanceof InfrastructureError ||
    ENVIRONMENT_CODES.test(codeOf(error) ?? '');
  const text =
    expected || !(error instanceof Error) ? messageOf(error) : `this is a bug in superglue\n${error.stack}`;
  writeError(`error: ${text}\n${limit ?? ''}`);
  return EXIT_BAD_INPUT;
}

/** When nobody reads the output any more, the command still finishes, and its exit status still tells the result. */
export function handleClosedOutput(): void {
  process.stdout.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') process.exit(reportError(error));
  });
  process.stderr.on('error', () => {});
}

let interruption: AbortController | undefined;

/** Turns Ctrl-C, SIGTERM and SIGHUP into exit status 130, which also runs the `exit` handlers that clean up. */
export function handleSignals(): void {
  // A file-size limit is then an ordinary failed write, as a full disk is.
  process.on('SIGXFSZ', () => {});
  // Node forgets that `nohup` told it to ignore SIGHUP, so output that is off the terminal stands for that.
  const detached = !process.stdout.isTTY && !process.stderr.isTTY;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      if (signal === 'SIGHUP' && detached) return;
      if (!interruption || interruption.signal.aborted) process.exit(EXIT_INTERRUPTED);
      interruption.abort();
    });
  }
}

/** For a command that winds down by itself: the first signal aborts this, and only a second one exits. */
export function interruptSignal(): AbortSignal {
  interruption ??= new AbortController();
  return interruption.signal;
}
