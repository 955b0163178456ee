/** What reports call things. A user's firmware gets the words of safety work, and the bundled guest the paper's. */
import type { Row } from '../analysis/rates.js';
import type { Outcome } from '../inject/types.js';
import type { ReportRow } from './data.js';
import { cellName } from './format.js';

/** In the order that a firmware report gives them. The database and every export keep the keys. */
export const FIRMWARE_WORDS: Record<Outcome, string> = {
  undetected: 'masked',
  recovered: 'recovered',
  'safe-stop': 'safely stopped',
  propagated: 'silently wrong',
  segfault: 'crashed',
  hang: 'hung',
  error: 'error',
};

/** A user's image whose preset has found generated stubs in it is reported as the bundled services are. */
export function isFirmware({ kind, variant }: Pick<Row, 'kind' | 'variant'>): boolean {
  return kind === 'external' && variant !== 'superglue';
}

export function outcomeWord(row: Row, outcome: Outcome): string {
  return isFirmware(row) ? FIRMWARE_WORDS[outcome] : outcome;
}

/** What a firmware report calls a wrong result that the firmware itself reported. */
export const REPORTED_WORD = 'reported wrong';

/** As `outcomeWord`, for a run whose cause is known. */
export function verdictWord(row: ReportRow, outcome: Outcome, cause: string): string {
  const isReported = row.causes.some(
    (each) => each.reported && each.outcome === outcome && each.cause === cause,
  );
  return isReported ? REPORTED_WORD : outcomeWord(row, outcome);
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function modelName({ model, setting, scope }: Row): string {
  const settings = [setting, scope === 'system' && 'scope system'].filter(Boolean);
  return settings.length > 0 ? `${model} (${settings.join(', ')})` : model;
}

/** Names the rows that share a variant and a model. Firmware has no variants. */
export function groupName(row: Row): string {
  return isFirmware(row) ? modelName(row) : `${row.variant}, ${modelName(row)}`;
}

export function rowName(row: Row): string {
  return isFirmware(row) ? `${row.target}, ${row.model}` : cellName(row);
}

export function targetName({ target, complete }: Row): string {
  return complete ? target : `${target} (unfinished)`;
}
