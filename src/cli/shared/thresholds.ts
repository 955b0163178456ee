/** The flags that `compare` and `nightly` judge by. */
import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_MIN_DROP, DEFAULT_MIN_INCREASE } from '../../analysis/gate.js';
import { FAILURE_KINDS } from '../../analysis/rates.js';
import { choiceList } from './options.js';

/** An option's parser for a number from 0 to `max`, which it gives in units of `unit`. */
function upTo(max: number, unit: number): (text: string) => number {
  return (text) => {
    const digits = (unit === 100 ? text.replace(/%\s*$/, '') : text).trim();
    if (/^(\d+\.?\d*|\.\d+)$/.test(digits) && Number(digits) <= max) return Number(digits) / unit;
    throw new InvalidArgumentError(`Expected a number from 0 to ${max}.`);
  };
}

export function addThresholdFlags(command: Command, defaultAlpha: number): Command {
  return command
    .option(
      '--fail-on <a,b>',
      `the failures that count: ${FAILURE_KINDS.join(', ')} (default: all)`,
      choiceList('kind of failure', FAILURE_KINDS),
    )
    .option(
      '--alpha <chance>',
      `the accepted chance of any false alarm (default: ${defaultAlpha})`,
      upTo(0.25, 1),
    )
    .option(
      '--min-drop <points>',
      `the smallest fall in recovery that counts (default: ${DEFAULT_MIN_DROP * 100}; 0 between exhaustive runs)`,
      upTo(100, 100),
    )
    .option(
      '--min-increase <percent>',
      `the smallest rise in failures or cost that counts (default: ${DEFAULT_MIN_INCREASE * 100}; 0 between exhaustive runs)`,
      upTo(1_000_000, 100),
    );
}
