/** What a family of guests has in common, so that a target names only its files. */
import type { ExternalTarget, Rule } from './schema.js';

/** The kernel reports an exception in the address space where it happened, which tells whose it was. */
const exception = (serial: string, cause: string): Rule => ({
  serial,
  outcome: 'segfault',
  elsewhere: 'propagated',
  cause,
});

export interface Preset {
  defaults: Partial<ExternalTarget>;
  /** They come after the target's own. */
  verdicts: Rule[];
  /** Instructions that the default budget allows for reporting a failure. */
  slack: number;
}

export const NO_PRESET: Preset = { defaults: {}, verdicts: [], slack: 20_000 };

export const PRESETS: Record<NonNullable<ExternalTarget['preset']>, Preset> = {
  composite: {
    defaults: {
      arch: 'x86_64',
      machine: 'pc',
      cpu: 'max',
      memory: 512,
      'icount-shift': 3,
      'boot-budget': 2e10,
      'fail-stop': '0x0',
    },
    verdicts: [
      { serial: 'All main functions returned', outcome: 'ok' },
      // A component follows these with a page fault at address 0.
      { serial: 'assert error in @', outcome: 'detected', cause: 'assertion' },
      { serial: 'BUG @', outcome: 'detected', cause: 'assertion' },
      exception('FAULT: Page Fault', 'page-fault'),
      exception('FAULT: General Protection Fault', 'general-protection'),
      exception('ABORT:', 'abort'),
      exception('TRAP:', 'trap'),
      { serial: "' failed at", outcome: 'segfault', cause: 'kernel-panic' },
    ],
    slack: 2_000_000,
  },
};
