import { Argument, Option } from 'commander';
import { DEFAULT_DATABASE } from '../../store/store.js';

export function databaseOption(): Option {
  return new Option('--db <file>', 'the SQLite database of runs').default(DEFAULT_DATABASE);
}

export function runArgument(): Argument {
  return new Argument(
    '[run]',
    'an id, latest or previous; for a benchmark also latest-micro, previous-web...',
  ).default('latest');
}

export function formatOption(formats: readonly string[]): Option {
  return new Option('--format <format>', 'the form of the output').choices(formats).default(formats[0]);
}
