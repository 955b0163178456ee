import { readFileSync } from 'node:fs';
import type { Row } from '../analysis/rates.js';
import { packagePath } from '../support/paths.js';

type Count = 'injected' | 'recovered' | 'segfault' | 'propagated' | 'other' | 'undetected';

/** Percentages are text, to be quoted exactly as printed. */
export type PaperRow = Record<Count, number> & { target: string; activation: string; recovery: string };

interface Paper {
  source: string;
  table2: PaperRow[];
  figure7: { variant: string; faults: boolean; slowdown: string }[];
}

export const PAPER: Paper = JSON.parse(readFileSync(packagePath('reports', 'paper.json'), 'utf8'));

/** The paper measured one variant, and only with faults in the service's registers. */
export function paperRowFor({ target, variant, model, scope }: Row): PaperRow | undefined {
  if (variant !== 'superglue' || scope === 'system') return undefined;
  if (model !== 'single-bit' && model !== 'all-registers') return undefined;
  return PAPER.table2.find((row) => row.target === target);
}

export const METHOD_DIFFERENCES: readonly string[] = [
  "The paper ran Composite on an Intel i7. These figures come from QEMU, and those of the bundled guest from this project's own implementation of Composite's model.",
  "The paper's text describes one flipped bit (single-bit here); its authors' published injector flips a bit in each of the eight registers (all-registers here).",
  'The paper injected periodically into a running system. Here each fault is drawn uniformly from the instructions that the service executes, and each starts from a clean state.',
  'Here a silently wrong result counts as propagated. Hang corresponds to the paper\'s "other reason".',
  "The paper's figures are quoted as printed: its rows add up to between 499 and 504, and its percentages do not follow exactly from its counts.",
];
