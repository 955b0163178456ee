/** What a family of guests has in common, so that a target names only its files. */
import type { ExternalTarget, Rule } from './schema.js';

export interface Preset {
  defaults: Partial<ExternalTarget>;
  /** They come after the target's own. */
  verdicts: Rule[];
  /** Functions that only wait. Those that a component has are excluded, unless the target chooses functions itself. */
  idleFunctions: string[];
  /** Instructions that the default budget allows for reporting a failure. */
  slack: number;
  /** A function of a component with generated stubs, which runs when it has been restored after a fault. */
  recovering?: string;
  /** The functions with which a workload marks its window. They are the default `start` and `end`, if a file has them. */
  window?: { start: string; end: string };
}

export const NO_PRESET: Preset = { defaults: {}, verdicts: [], idleFunctions: [], slack: 20_000 };

/** How Composite's kernel begins its report of each exception, and the cause that it is stored under. */
const COMPOSITE_EXCEPTIONS: Record<string, string> = {
  'FAULT: Page Fault': 'page-fault',
  'FAULT: General Protection Fault': 'general-protection',
  'FAULT: Invalid opcode': 'invalid-opcode',
  'FAULT: Divide by Zero': 'divide-error',
  'FAULT: Stack Segment': 'stack-fault',
  'FAULT: Segment Not Present': 'segment-not-present',
  'FAULT: Invalid TSS': 'invalid-tss',
  'FAULT: Bound Range': 'bound-range',
  'FAULT: Alignment Check': 'alignment-check',
  'FAULT: Device not available': 'floating-point',
  'FAULT: x87': 'floating-point',
  // The kernel spells SIMD so.
  'FAULT: SMID': 'floating-point',
  'FAULT: Virtualization': 'virtualization',
  'FAULT: Security': 'security',
  'ABORT:': 'abort',
  'TRAP:': 'trap',
};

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
      { serial: 'Done testing, spinning', outcome: 'ok' },
      // These two are printed by ports/composite/client/sg_workload.c.
      { serial: 'Workload passed', outcome: 'ok' },
      { serial: 'Workload failed', outcome: 'propagated', cause: 'workload-check' },
      { output: 'differs', outcome: 'propagated' },
      // A component follows these with a page fault at address 0.
      { serial: 'assert error in @', outcome: 'detected', cause: 'assertion' },
      { serial: 'BUG @', outcome: 'detected', cause: 'assertion' },
      // The kernel reports an exception in the address space where it happened, which tells whose it was.
      ...Object.entries(COMPOSITE_EXCEPTIONS).map(
        ([serial, cause]): Rule => ({ serial, outcome: 'segfault', elsewhere: 'propagated', cause }),
      ),
      { serial: "' failed at", outcome: 'segfault', cause: 'kernel-panic' },
    ],
    idleFunctions: ['slm_idle', 'slm_idle_iteration'],
    slack: 2_000_000,
    recovering: 'sg_recovering',
    window: { start: 'sg_window_open', end: 'sg_window_close' },
  },
};
