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
export const MODE = { texts: 1, zones: 2, trace: 4, singly: 8 } as const;

/** What plugin/checkpoints.c is to do. */
export const COMMAND = { save: 1, restore: 2 } as const;

/** The sizes of the plugin's tables. */
export const MAX = { entries: 64, textBytes: 1024, checkpoints: 65 } as const;

export const PLUGIN_CONSTANTS: Record<string, Record<string, number>> = { STOP, MODE, COMMAND, MAX };
