/** The numbers that the runner and the plugin share. gcc is given each: `STOP.count` is `STOP_COUNT`. */

/** Why the guest stopped. */
export const STOP = {
  /** `steps` has reached `stopAt`. */
  count: 1,
  /** An armed marker is next. */
  marker: 2,
  /** One of the texts has been printed. */
  serial: 4,
  /** A zone is being entered. */
  zone: 8,
  /** Nothing ran for a whole period of `idleNs`. */
  idle: 16,
  /** The guest has asked for a reset or a power-off. */
  power: 32,
  /** The run has returned to the golden run's state. */
  golden: 128,
  /** A Cortex-M processor has locked up, for which QEMU would abort. */
  lockup: 256,
  /** The processor takes exceptions without end, and executes nothing. */
  trapLoop: 64,
  /** A module has seen something of the board's, such as an exception or an exit device. */
  board: 512,
} as const;

/** What the plugin's modules are to do. */
export const MODE = { accesses: 1, zones: 2, trace: 4, singly: 8 } as const;

/** What plugin/commands.c is to do. */
export const COMMAND = { save: 1, restore: 2, reset: 3, beforeSnapshot: 4, afterSnapshot: 5 } as const;

/** Who has shut the machine down, and how. */
export const POWER = { off: 1, reset: 2, host: 3 } as const;

/** The sizes of the plugin's tables. */
export const MAX = {
  entries: 64,
  textBytes: 1024,
  checkpoints: 65,
  nameBytes: 512,
  /** `start`, `end`, and the verdicts of a target and of its preset. */
  markers: 56,
  /** The addresses that have a marker. A function that was cloned has several. */
  places: 256,
  consoles: 16,
  inputBytes: 65_536,
  prompts: 64,
  disks: 16,
  /** The host's files that a guest may read through semihosting. */
  files: 256,
  allowedRanges: 16_384,
  learntGranules: 65_536,
} as const;

/** The ways in which a module ends a run with no verdict asking. They are numbered after the markers. */
export const SIGN = { exit: 56, badCall: 57, secondCore: 58, writeLimit: 59 } as const;

/** The rights of plugin/bad-access.c, and the size of the pieces in which it learns what a golden run touches. */
export const ACCESS = { read: 1, write: 2, execute: 4, granule: 64 } as const;

export const PLUGIN_CONSTANTS: Record<string, Record<string, number>> = {
  STOP,
  MODE,
  COMMAND,
  POWER,
  MAX,
  SIGN,
  ACCESS,
};
